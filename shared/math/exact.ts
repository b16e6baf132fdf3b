// What rounding took from a sum or a product is itself a double. Carrying it beside the rounded result, as a
// "high" and a "low" part, gives about twice the precision from operations that every engine rounds alike.

/** 2^27 + 1: multiplying by it separates a double into halves short enough to multiply without rounding. */
const SPLITTER = 0x8000001;

/** The exact value of `a + b - sum`, where `sum` is the rounded `a + b` (Knuth's two-sum). */
export function sumError(a: number, b: number, sum: number): number {
  const keptOfB = sum - a;
  return a - (sum - keptOfB) + (b - keptOfB);
}

/** The exact value of `a * b - product`, where `product` is the rounded `a * b` (Dekker's product). */
export function productError(a: number, b: number, product: number): number {
  const aHigh = SPLITTER * a - (SPLITTER * a - a);
  const bHigh = SPLITTER * b - (SPLITTER * b - b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - product + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

const MAX_EXPONENT = 1023;
const powersOfTwo = new Float64Array(2 * MAX_EXPONENT + 1);
for (let exponent = 0, power = 1; exponent <= MAX_EXPONENT; exponent++, power *= 2) {
  powersOfTwo[MAX_EXPONENT + exponent] = power;
  powersOfTwo[MAX_EXPONENT - exponent] = 1 / power;
}

/** Two to an integer power from -1023 to 1023. */
export function powerOfTwo(exponent: number): number {
  return powersOfTwo[MAX_EXPONENT + exponent];
}

/** `x * 2^exponent`, in two steps so that the power of two need not fit in a double itself. */
export function scale(x: number, exponent: number): number {
  const half = exponent >> 1;
  return x * powerOfTwo(half) * powerOfTwo(exponent - half);
}

const doubleBytes = new DataView(new ArrayBuffer(8));

/** `floor(log2(x))` for a positive finite number. */
export function exponentOf(x: number): number {
  doubleBytes.setFloat64(0, x, true);
  const biased = doubleBytes.getUint32(4, true) >>> 20;
  // A subnormal keeps its size in its leading zeros, not in the exponent field.
  return biased === 0 ? exponentOf(x * powerOfTwo(64)) - 64 : biased - MAX_EXPONENT;
}
