import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { root } from '../support/typecheck.ts';

const references = readdirSync(join(root, 'docs')).filter((name) => name.endsWith('.md'));
const allDocs = readdirSync(join(root, 'docs'), { recursive: true }).filter((name) => name.endsWith('.md'));
const pages = [
  'README.md',
  'CONTRIBUTING.md',
  'examples/README.md',
  'examples/village/README.md',
  ...allDocs.map((name) => `docs/${name}`),
];
const prose = (path) => readFileSync(path, 'utf8').replace(/^```.*?^```/gms, '');
const anchorsOf = (path) =>
  [...prose(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test.each(pages)('every link in %s leads somewhere', (page) => {
  const links = [...prose(join(root, page)).matchAll(/\]\((?!https?:)(.*?)\)/g)].map(([, link]) => link);
  const broken = links.filter((link) => {
    const [file, anchor] = link.split('#');
    const path = file ? join(root, dirname(page), file) : join(root, page);
    return !existsSync(path) || (anchor && !anchorsOf(path).includes(anchor));
  });
  expect(broken).toEqual([]);
});

test('the README lists every reference page', () => {
  const readme = readFileSync(join(root, 'README.md'), 'utf8');
  expect(references.filter((name) => !readme.includes(`(docs/${name})`))).toEqual([]);
});

test("the manual's index lists every page, and the front page of the ECS lists its own", () => {
  const lists = (index, name) => readFileSync(join(root, 'docs', index), 'utf8').includes(`(${name})`);
  const names = allDocs.map((name) => name.replaceAll('\\', '/')).filter((name) => name !== 'README.md');
  expect(names.filter((name) => !lists(name.startsWith('ecs/') ? 'ecs.md' : 'README.md', name))).toEqual([]);
});
