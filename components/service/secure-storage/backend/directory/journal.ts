import { crc32 } from 'node:zlib';
import { TrustwireError } from '../../../../common/error.js';

/** By key: whether a staged file replaces the record, or else the record is removed. */
export type Journal = ReadonlyMap<string, boolean>;

const HEAD = 'TWDJ 1\n';

export function encodeJournal(journal: Journal): string {
  const text = HEAD + [...journal].map(([key, isStaged]) => `${isStaged ? '+' : '-'}${key}\n`).join('');
  return `${text}${crc32(text)}\n`;
}

export function decodeJournal(text: string, file: string): Journal {
  const lines = text.split('\n').filter((line) => /^[+-][0-9a-f]{48}$/.test(line));
  const journal = new Map(lines.map((line) => [line.slice(1), line.startsWith('+')]));
  if (encodeJournal(journal) === text) return journal;
  throw new TrustwireError(
    'DATA_CORRUPT',
    `${file} is damaged or from a later release; restore a backup, or delete it to give up the last unfinished write.`,
  );
}
