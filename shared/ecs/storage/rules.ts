/**
 * The version of what a tick computes. It goes up with the format of recordings, and a recording plays by the rules of
 * its own version. What version 2 changed is listed in docs/recording-format.md.
 */
export const RULES_VERSION = 2;
