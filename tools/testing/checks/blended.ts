// The parts of an interpolated component that are blended, and how far apart two values of one are.
import type { Column, Layout, Row } from '../../../shared/ecs/storage/layout.ts';
import { inverse, multiply, toScaledAxis } from '../../../shared/math/quaternion.ts';
import { codeDistance, isContinuous, type ScalarSpec, type VectorSpec } from '../../../shared/schema/spec.ts';
import { unpackQuat } from '../../../shared/schema/vectors/specs.ts';
import { codeIn } from './timelines.ts';

/** One number of a row, or one rotation. */
export interface Part {
  readonly name: string;
  /** How far `drawn` is from `right`, less what rounding explains. `carry` moves a rider's number with its carrier. */
  error(right: Row, drawn: Row, carry: Carry): number;
  /** Whether it is at the end of its range, which can hide any offset. */
  isAtLimit(row: Row): boolean;
  show(row: Row, carry?: Carry): unknown;
}

/** Gives the shift for the number at an index. */
export type Carry = (spec: ScalarSpec, index: number) => number;

export function blendedParts({ traits, scalars, quats }: Layout): Part[] {
  if (!traits.interpolate) return [];
  return [...scalars.filter(({ spec }) => isContinuous(spec)).map(numberPart), ...quats.map(rotationPart)];
}

function numberPart({ name, spec, index }: Column<ScalarSpec>): Part {
  const codeOf = (row: Row, carry?: Carry) => {
    const code = codeIn(row, index) + (carry?.(spec, index) ?? 0);
    return spec.kind === 'angle' ? code : Math.max(spec.min, Math.min(spec.max, code));
  };
  return {
    name,
    error(right, drawn, carry) {
      const code = codeOf(right, carry);
      return Math.max(0, Math.abs(codeDistance(spec, code, codeIn(drawn, index))) - 1e-6 - 1e-9 * Math.abs(code)) || 0;
    },
    isAtLimit: (row) => spec.kind !== 'angle' && [spec.min, spec.max].includes(codeIn(row, index)),
    show: (row, carry) => spec.decode(codeOf(row, carry)),
  };
}

function rotationPart({ name, spec, index }: Column<VectorSpec>): Part {
  const show = (row: Row) => unpackQuat(spec, row.numbers, row.numbersAt + index);
  return {
    name,
    error(right, drawn) {
      const { x, y, z } = toScaledAxis(multiply(show(drawn), inverse(show(right))));
      return Math.max(0, Math.hypot(x, y, z) - 1e-6);
    },
    isAtLimit: () => false,
    show,
  };
}
