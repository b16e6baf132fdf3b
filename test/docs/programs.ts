/** Turns the code blocks of a Markdown page into source files. The rules head examples.test.ts. */

export interface Program {
  file: string;
  /** The line of the page on which its first block starts. */
  line: number;
  runs: boolean;
  /** Each line of code stands at the line it has on the page, so that errors point into the page. */
  source: string;
}

const FENCE = /^(\s*)```(\w*)\s*(.*)$/;
const FILE_NAME = /^\/\/ ((?:[\w-]+\/)*[\w.-]+\.tsx?)\b/;
const CLAIM = /^(\s*)(?:console\.log\((.+)\)|(.+)); \/\/ => (.+)$/;

function blocksOf(page: string) {
  const blocks = [];
  let open: { line: number; indent: number; language: string; info: string; code: string[] } | undefined;
  for (const [at, text] of page.split(/\r?\n/).entries()) {
    const fence = FENCE.exec(text);
    if (!fence) open?.code.push(text.slice(open.indent));
    else if (open) open = undefined;
    else {
      open = { line: at + 2, indent: fence[1].length, language: fence[2], info: fence[3].trim(), code: [] };
      blocks.push(open);
    }
  }
  return blocks.filter(({ language }) => ['ts', 'tsx', 'typescript'].includes(language));
}

const withClaim = (text: string) =>
  text.replace(CLAIM, (_, indent, logged, bare, value) => `${indent}docsClaim(${logged ?? bare}, ${value});`);

export function programsOf(page: string): Program[] {
  const programs = new Map<string, Program>();
  let program: Program | undefined;
  for (const { line, info, code } of blocksOf(page)) {
    if (info !== '' && info !== 'norun') throw new Error(`Line ${line - 1}: a fence is \`ts\` or \`ts norun\`.`);
    const imports = code.some((text) => text.startsWith('import '));
    const file = FILE_NAME.exec(code[0] ?? '')?.[1] ?? (program && !imports ? program.file : `line-${line}.ts`);
    program = programs.get(file) ?? { file, line, runs: info === '', source: '' };
    programs.set(file, program);
    const fenced = info === 'norun' && program.runs;
    const padding = '\n'.repeat(line - program.source.split('\n').length);
    // A function that nobody calls is checked and does not run.
    const body = code.map(withClaim).join('\n');
    program.source += padding + (fenced ? `;void (async () => {${body}\n});` : body);
  }
  return [...programs.values()];
}
