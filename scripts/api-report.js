// Compares the public surface of the entry points with the reports in api/. With --write, it updates them.
// It also fails if any part of that surface has an `any`, or has no doc comment.
import { mkdirSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';

const isWriting = process.argv.includes('--write');
const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
mkdirSync('api', { recursive: true });

for (const [path, { types }] of Object.entries(exports)) {
  if (!types) continue;
  const name = path.replace('.', 'retick').replace('/', '-');
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: resolve('package.json'),
    configObject: {
      projectFolder: resolve('.'),
      mainEntryPointFilePath: resolve(types),
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: {
          compilerOptions: {
            module: 'nodenext',
            lib: ['es2023', 'dom'],
            types: ['node'],
            strict: true,
            skipLibCheck: true,
          },
          files: [resolve(types)],
        },
      },
      apiReport: {
        enabled: true,
        reportFileName: name,
        reportFolder: resolve('api'),
        reportTempFolder: resolve('.cache/api'),
        // A type that an export only mentions is promised as much as the export.
        includeForgottenExports: true,
      },
      messages: {
        compilerMessageReporting: { default: { logLevel: 'error' } },
        extractorMessageReporting: { default: { logLevel: 'none' } },
        tsdocMessageReporting: { default: { logLevel: 'none' } },
      },
    },
  });
  const undocumented = [];
  const { errorCount, apiReportChanged } = Extractor.invoke(config, {
    localBuild: isWriting,
    printApiReportDiff: !isWriting,
    messageCallback(message) {
      if (message.messageId === 'ae-undocumented') undocumented.push(message.formatMessageWithLocation(resolve('.')));
      message.handled = ['console-preamble', 'console-compiler-version-notice'].includes(message.messageId);
    },
  });
  const code = readFileSync(`.cache/api/${name}.api.md`, 'utf8').replace(/\/\/.*|'.*?'/g, '');
  const faults = [
    errorCount > 0 && 'its published types do not compile',
    apiReportChanged &&
      !isWriting &&
      'it differs from its report. If nothing that users rely on breaks, run: npm run api -- --write',
    /\bany\b/.test(code) && 'it has an `any`',
    ...undocumented,
  ].filter(Boolean);
  for (const fault of faults) console.error(`${name}: ${fault}`);
  if (faults.length > 0) process.exitCode = 1;
}
