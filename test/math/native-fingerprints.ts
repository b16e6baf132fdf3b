// The same comparison, pointed at the engine's own functions to show that it can tell engines apart.

import { fingerprintOf } from './fingerprints.ts';

export default function nativeFingerprints(): number[] {
  return (['sin', 'pow'] as const).map((name) => fingerprintOf(name, Math[name]));
}
