import { TrustwireError } from '../../common/error.js';
import { decodeText } from '../../common/text-file.js';
import { MAX_IMAGE_BYTES } from './format.js';

const RECORD = { DATA: 0, END: 1, SEGMENT: 2, START_SEGMENT: 3, LINEAR: 4, START_LINEAR: 5 };
const BYTES_PER_LINE = 16;

export interface Firmware {
  readonly bytes: Uint8Array;
  /** The address of the first byte, where the file gives one. */
  readonly address?: number;
}

function sumOf(bytes: Uint8Array): number {
  return bytes.reduce((sum, byte) => sum + byte, 0) & 0xff;
}

function readRuns(text: string, source: string): Required<Firmware>[] {
  const runs: Required<Firmware>[] = [];
  let base = 0;
  for (const [index, untrimmed] of text.split('\n').entries()) {
    const line = untrimmed.trim();
    if (line === '') continue;
    const fail = (problem: string): never => {
      throw new TrustwireError('INVALID_ARGUMENT', `${source}:${index + 1}: ${problem}.`);
    };
    const record = Buffer.from(line.slice(1), 'hex');
    if (line[0] !== ':' || line.length !== 1 + 2 * record.length || record.length !== record[0] + 5) {
      fail('this is not an Intel HEX record');
    }
    if (sumOf(record) !== 0) fail('the checksum of this record is wrong, so the file is damaged');
    const type = record[3];
    const bytes = record.subarray(4, -1);
    if (type === RECORD.END) return runs;
    if (type === RECORD.DATA) runs.push({ address: base + record.readUInt16BE(1), bytes });
    else if (type === RECORD.SEGMENT && bytes.length === 2) base = bytes.readUInt16BE() * 0x10;
    else if (type === RECORD.LINEAR && bytes.length === 2) base = bytes.readUInt16BE() * 0x10000;
    else if (type !== RECORD.START_SEGMENT && type !== RECORD.START_LINEAR)
      fail(`this record of type ${type} is not valid`);
  }
  throw new TrustwireError('INVALID_ARGUMENT', `${source} has no end record, so it is cut short.`);
}

/** Gaps between records become 0xFF, as in erased flash. */
function parseIntelHex(text: string, source: string): Firmware {
  const runs = readRuns(text, source)
    .filter((run) => run.bytes.length > 0)
    .sort((a, b) => a.address - b.address);
  const address = runs[0]?.address ?? 0;
  let end = address;
  for (const run of runs) {
    if (run.address < end) {
      throw new TrustwireError(
        'INVALID_ARGUMENT',
        `${source} gives address 0x${run.address.toString(16)} twice.`,
      );
    }
    end = run.address + run.bytes.length;
  }
  if (end - address > MAX_IMAGE_BYTES) {
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      `${source} spans ${end - address} bytes, past the limit of ${MAX_IMAGE_BYTES}; remove its far sections.`,
    );
  }
  const bytes = Buffer.alloc(end - address, 0xff);
  for (const run of runs) bytes.set(run.bytes, run.address - address);
  return { bytes, address };
}

export function hasHexName(file: string): boolean {
  return /\.i?hex$/i.test(file);
}

/** Decodes a file that is Intel HEX by its name or its first line, and passes any other through. */
export function decodeFirmware(file: Uint8Array, name = 'The file'): Firmware {
  // Whatever the text's encoding, this leaves the ASCII of its start.
  const start = String.fromCharCode(...file.subarray(0, 128).filter((byte) => byte > 0 && byte < 0x80));
  const isHex = hasHexName(name) || /^\s*:[0-9a-f]{10}[0-9a-f\s:]*$/i.test(start);
  return isHex ? parseIntelHex(decodeText(file, name), name) : { bytes: file };
}

function lineOf(type: number, offset: number, data: Uint8Array): string {
  const record = Buffer.concat([Buffer.of(data.length, offset >> 8, offset, type), data, Buffer.of(0)]);
  record[record.length - 1] = -sumOf(record);
  return `:${record.toString('hex').toUpperCase()}\n`;
}

export function encodeIntelHex(bytes: Uint8Array, address: number): string {
  if (address < 0 || address + bytes.length > 2 ** 32) {
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      `An image at address ${address} does not fit the 32-bit addresses of Intel HEX.`,
    );
  }
  const lines: string[] = [];
  for (let at = 0; at < bytes.length;) {
    const [page, offset] = [(address + at) >>> 16, (address + at) & 0xffff];
    if (at === 0 || offset === 0) lines.push(lineOf(RECORD.LINEAR, 0, Buffer.of(page >> 8, page)));
    const data = bytes.subarray(at, at + Math.min(BYTES_PER_LINE, 0x10000 - offset));
    lines.push(lineOf(RECORD.DATA, offset, data));
    at += data.length;
  }
  return lines.join('') + lineOf(RECORD.END, 0, Buffer.alloc(0));
}
