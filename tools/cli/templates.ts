// What `retick init` writes beside the source that it copies.
import { posix } from 'node:path';
import { manifest } from './own-package.ts';

const INSTALL_IF_MISSING = 'npm ls --silent retick || npm install';
const BUILT_SERVER = 'dist/server/main.js';

/** A kind of new project. */
export interface Template {
  /** Its source, under `examples`. */
  readonly folder: string;
  readonly game: string;
  /** What `node` is given to run it in production. */
  readonly start: readonly string[];
  readonly scripts: Record<string, string>;
  readonly dependencies: Record<string, string>;
  readonly devDependencies: Record<string, string>;
  readonly compilerOptions: object;
  /** Rows for its README: a file, and what that holds. */
  readonly files: Record<string, string>;
}

/** The versions that Retick itself is tested with. */
const tested = (...names: string[]) => Object.fromEntries(names.map((name) => [name, manifest.devDependencies[name]]));

const RULES = 'The rules, which the server and the browser both run';
const SERVER = 'What only the server has';
const TEST = 'A test with two players on slow links';

const WITH_VITE = {
  game: 'src/game.ts',
  start: [BUILT_SERVER],
  scripts: {
    dev: 'vite',
    prebuild: INSTALL_IF_MISSING,
    build: 'vite build',
    prestart: `node -e "process.exitCode = +!fs.existsSync('${BUILT_SERVER}')" || npm run build`,
  },
  compilerOptions: {
    module: 'preserve',
    moduleResolution: 'bundler',
    jsx: 'react-jsx',
    types: ['node', 'vite/client'],
  },
};
const VITE_FILES = { 'src/game.ts': RULES, 'src/game.test.ts': TEST, 'src/server.ts': SERVER };

export const TEMPLATES: Record<string, Template> = {
  starter: {
    folder: 'starter',
    game: 'game.ts',
    start: [`node_modules/retick/${posix.normalize(manifest.bin.retick)}`, 'serve', 'server.ts', '--static', 'page'],
    scripts: { dev: 'retick dev server.ts', prestart: INSTALL_IF_MISSING },
    dependencies: {},
    devDependencies: {},
    compilerOptions: { module: 'nodenext', types: ['node'] },
    files: {
      'game.ts': RULES,
      'game.test.ts': TEST,
      'server.ts': SERVER,
      'page/': 'The page, its controls and its drawing',
    },
  },
  react: {
    ...WITH_VITE,
    folder: 'templates/react',
    dependencies: {},
    devDependencies: tested('react', 'react-dom', '@types/react', '@types/react-dom', 'vite', '@vitejs/plugin-react'),
    files: {
      ...VITE_FILES,
      'src/App.tsx': 'The menu, and joining a room online or offline',
      'src/Field.tsx': 'The drawing',
      'src/Hud.tsx': 'The scores, read with hooks',
    },
  },
  three: {
    ...WITH_VITE,
    folder: 'templates/three',
    dependencies: tested('@dimforge/rapier3d-deterministic-compat'),
    devDependencies: tested('three', '@types/three', 'vite'),
    files: { ...VITE_FILES, 'src/main.ts': 'Joining, the controls and the frame loop', 'src/scene.ts': 'The drawing' },
  },
};

function readme(name: string, { files, scripts }: Template): string {
  const rows = Object.entries({ ...files, 'exec.cmd': 'Lets `npm start` run on Windows' });
  const start = scripts.build
    ? '| `npm run build` | Writes the page and the server into `dist/` |\n| `npm start` | Serves the last build |'
    : '| `npm start` | Serves the game, as in production |';
  return `# ${name}

Each command installs what is missing.

| Command | Does |
|---|---|
| \`npm run dev\` | Serves the game, and loads it again at each save |
| \`npm test\` | Checks the types, and plays the game on a virtual clock |
${start}
| \`docker build -t ${name} . && docker run -p 3000:3000 ${name}\` | The same, in a container |

| File | Holds |
|---|---|
${rows.map(([file, holds]) => `| \`${file}\` | ${holds} |`).join('\n')}

Retick's manual is in \`node_modules/retick/docs\`.
`;
}

function dockerfile({ start, scripts }: Template): string {
  const kept = scripts.build ? ['package.json', 'node_modules', 'dist'] : ['.'];
  return `FROM node:24-trixie-slim AS build
WORKDIR /app
COPY . .
RUN npm install --no-audit --no-fund${scripts.build ? ' && npm run build' : ''} && npm prune --omit=dev --no-audit --no-fund

FROM node:24-trixie-slim
WORKDIR /app
${kept.map((name) => `COPY --from=build /app/${name === '.' ? '' : name} ${name}`).join('\n')}
USER node
ENV NODE_ENV=production RETICK_HOST=0.0.0.0
EXPOSE 3000
HEALTHCHECK CMD ["node", "-e", "fetch(\`http://127.0.0.1:\${process.env.PORT || 3000}/healthz\`).then((r) => process.exit(r.ok ? 0 : 1))"]
CMD [${['node', ...start].map((word) => `"${word}"`).join(', ')}]
`;
}

/** By name. `retick` is the version or the file that the project depends on. */
export function projectFiles(template: Template, name: string, retick: string): Record<string, string | object> {
  const unshared = ['node_modules', 'dist', 'recordings', '*.retick', '.env*'];
  return {
    'package.json': {
      name: name === 'retick' ? 'retick-game' : name,
      private: true,
      type: 'module',
      scripts: {
        predev: INSTALL_IF_MISSING,
        ...template.scripts,
        // With no process between npm and the server, a signal to npm reaches it.
        start: `exec node ${template.start.join(' ')}`,
        pretest: INSTALL_IF_MISSING,
        // A match on a virtual clock is all work, and a busy machine can take over five seconds for it.
        test: 'tsc && vitest run --testTimeout 120000',
      },
      dependencies: { retick, ...template.dependencies },
      devDependencies: { ...tested('@types/node', 'typescript', 'vitest'), ...template.devDependencies },
    },
    'tsconfig.json': {
      compilerOptions: {
        target: 'es2022',
        lib: ['es2023', 'dom', 'dom.iterable'],
        ...template.compilerOptions,
        strict: true,
        noEmit: true,
        allowImportingTsExtensions: true,
        skipLibCheck: true,
      },
    },
    '.gitignore': `${unshared.join('\n')}\n`,
    '.dockerignore': `${[...unshared, '.git', '*.pem', '*.key'].map((pattern) => `**/${pattern}`).join('\n')}\n`,
    Dockerfile: dockerfile(template),
    'README.md': readme(name, template),
  };
}
