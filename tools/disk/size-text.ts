const UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];

export function formatSize(bytes: number): string {
  const step = Math.min(UNITS.length - 1, Math.floor(Math.log2(Math.max(bytes, 1)) / 10));
  return `${Number((bytes / 1024 ** step).toFixed(1))} ${UNITS[step]}`;
}

/** Bytes from text such as 4096, 64M or 1TiB, in powers of 1024. */
export function parseSize(text: string): number | undefined {
  const match = /^(\d+)\s*(?:([KMGTP])(?:iB)?)?$/i.exec(text.trim());
  if (!match) return undefined;
  const bytes = Number(match[1]) * 1024 ** (match[2] ? 'KMGTP'.indexOf(match[2].toUpperCase()) + 1 : 0);
  return Number.isSafeInteger(bytes) ? bytes : undefined;
}
