import { TrustwireError } from '../../components/common/error.js';
import type { JsonObject } from '../../components/common/json.js';
import { formatAddress, type MemoryRegion, REGION_NAMES } from '../../components/platform/memory-map.js';

function formatSpan({ start, size }: Pick<MemoryRegion, 'start' | 'size'>): string {
  return `${formatAddress(start)}-${formatAddress(start + size - 1)}`;
}

/** The regions that `NAME-start` and `NAME-size` give, in address order. `place` starts each error. */
export function regionsOf(config: JsonObject, place: string): MemoryRegion[] {
  function fail(problem: string): never {
    throw new TrustwireError('INVALID_ARGUMENT', `${place}: ${problem}.`);
  }
  function numberAt(key: string): number | undefined {
    const value = config[key] ?? undefined;
    if (value === undefined) return undefined;
    const isNumeral = typeof value === 'string' && /^\s*(\d+|0x[0-9a-f]+)\s*$/i.test(value);
    const number = isNumeral ? Number(value) : value;
    if (typeof number === 'number' && Number.isSafeInteger(number) && number >= 0) return number;
    fail(`${key} is ${JSON.stringify(value)}; write a whole number below 2^53, such as 4096 or "0x1000"`);
  }

  const regions: MemoryRegion[] = [];
  for (const name of REGION_NAMES) {
    const [start, size] = [numberAt(`${name}-start`), numberAt(`${name}-size`)];
    if (size === 0 || (start === undefined && size === undefined)) continue;
    if (start === undefined || size === undefined) fail(`${name} needs both ${name}-start and ${name}-size`);
    if (!Number.isSafeInteger(start + size)) fail(`${name} must end below 2^53`);
    regions.push({ name, start, size });
  }
  regions.sort((a, b) => a.start - b.start);
  for (let index = 1; index < regions.length; index++) {
    const [lower, upper] = [regions[index - 1], regions[index]];
    if (lower.start + lower.size > upper.start) {
      fail(
        `${lower.name} (${formatSpan(lower)}) overlaps ${upper.name} (${formatSpan(upper)}); move or shrink one`,
      );
    }
  }
  return regions;
}
