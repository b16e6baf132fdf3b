// Builds the API reference in api/html, from the declarations and doc comments that the package ships.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { Application, Converter, ReflectionKind } from 'typedoc';
import { load as addUnexportedTypes } from 'typedoc-plugin-missing-exports';

const OUT = 'api/html';
const TSCONFIG = '.cache/api-docs/tsconfig.json';

const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
const specifiers = new Map(
  Object.entries(exports)
    .filter(([, { types }]) => types)
    .map(([path, { types }]) => [resolve(types), path.replace('.', 'retick')]),
);
const files = [...specifiers.keys()];

mkdirSync('.cache/api-docs', { recursive: true });
const compilerOptions = { module: 'nodenext', lib: ['es2023', 'dom'], types: ['node'], skipLibCheck: true };
writeFileSync(TSCONFIG, JSON.stringify({ compilerOptions, files }));

const app = await Application.bootstrapWithPlugins({
  name: 'Retick',
  entryPoints: files.map((file) => file.replaceAll('\\', '/')),
  tsconfig: TSCONFIG,
  plugin: [addUnexportedTypes],
  internalModule: 'Types that are not exported',
  excludeExternals: true,
  disableSources: true,
  readme: 'none',
  navigation: { includeFolders: false },
  logLevel: 'Warn',
});

// A module is named for what a user imports, and not for its file.
app.converter.on(Converter.EVENT_CREATE_DECLARATION, (context, reflection) => {
  if (reflection.kind !== ReflectionKind.Module) return;
  const file = context.getSymbolFromReflection(reflection)?.declarations?.[0]?.getSourceFile().fileName;
  reflection.name = (file && specifiers.get(resolve(file))) ?? reflection.name;
});

const project = await app.convert();
if (project) await app.generateDocs(project, OUT);
if (!project || app.logger.hasErrors()) process.exit(1);
console.log(`Open ${resolve(OUT, 'index.html')}`);
