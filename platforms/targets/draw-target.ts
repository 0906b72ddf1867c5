import {
  ACCESSES,
  allowedAccesses,
  formatAddress,
  type MemoryRegion,
  WORLDS,
} from '../../components/platform/memory-map.js';

const UNITS = ['bytes', 'KiB', 'MiB', 'GiB', 'TiB'];
const NAME_WIDTH = 16;
const SIZE_WIDTH = 16;

/** In the largest unit that keeps it exact. */
function formatSize(size: number): string {
  const power = UNITS.findLastIndex((_, index) => size % 1024 ** index === 0);
  return `${size / 1024 ** power} ${UNITS[power]}`;
}

/** One box for each region and each gap between two, from the lowest address down the page. */
export function drawMemoryMap(regions: readonly MemoryRegion[]): string {
  const ends = regions.map(({ start, size }) => start + size);
  const margin = formatAddress(Math.max(...ends)).length;
  const edge = (address: number): string =>
    `${formatAddress(address).padStart(margin)} +${'-'.repeat(NAME_WIDTH + SIZE_WIDTH + 2)}+`;
  const box = (label: string, size: number, side: string): string =>
    `${' '.repeat(margin)} ${side} ${label.padEnd(NAME_WIDTH)}${formatSize(size).padStart(SIZE_WIDTH)} ${side}`;
  return regions
    .flatMap(({ name, start, size }, index) => {
      const gap = index === 0 ? 0 : start - ends[index - 1];
      const above = gap > 0 ? [box('(unmapped)', gap, ':'), edge(start)] : index === 0 ? [edge(start)] : [];
      return [...above, box(name, size, '|'), edge(start + size)];
    })
    .join('\n');
}

/** The rows of a table, with a heading. */
export function accessMatrix(regions: readonly MemoryRegion[]): string[][] {
  const rows = WORLDS.flatMap((world) =>
    ACCESSES.map((access) => [
      `${world} ${access}`,
      ...regions.map(({ name }) => (allowedAccesses(name, world).includes(access) ? 'yes' : '-')),
    ]),
  );
  return [['ACCESS', ...regions.map(({ name }) => name)], ...rows];
}
