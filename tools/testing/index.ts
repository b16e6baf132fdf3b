// The entry point `retick/testing`, for Node.

export { loadtest } from '../loadtest/loadtest.ts';
export type { LoadtestMoment, LoadtestReport } from '../loadtest/measure/report.ts';
export type { LoadtestOptions } from '../loadtest/options.ts';
export { loadtestPage } from '../loadtest/output/html.ts';
export { checkVerifier, type VerifierCheckOptions, type VerifierCheckReport } from '../replay/check-verifier.ts';
export { type Tamper, type TamperOptions, tamper } from '../replay/tamper.ts';
export { type VerifyOptions, type VerifyReport, verifyReplay } from '../replay/verify.ts';
export { type MatchReport, verifyMatch } from '../replay/verify-match.ts';
export { createMatch, type MatchOptions, type TestMatch } from './match.ts';
export { type SoakOptions, type SoakReport, soak } from './soak.ts';
export { type SynctestOptions, type SynctestReport, synctest } from './synctest.ts';
export type { TestPlayer, TestPlayerOptions } from './test-player.ts';
export type { TestLink } from './virtual-link.ts';
