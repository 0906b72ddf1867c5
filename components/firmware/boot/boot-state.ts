// What must survive a reset: the standard metadata, and behind it a record of what that cannot say.
import { crc32 } from 'node:zlib';
import { TrustwireError } from '../../common/error.js';
import {
  type Bank,
  BankState,
  decodeMetadata,
  encodeMetadata,
  type ImageLocation,
  type Metadata,
  metadataSize,
} from './metadata.js';

/** The states of the PSA Firmware Update API 1.0, in the order of their values. */
export const COMPONENT_STATES = [
  'ready',
  'writing',
  'candidate',
  'staged',
  'failed',
  'trial',
  'rejected',
  'updated',
] as const;
export type ComponentState = (typeof COMPONENT_STATES)[number];

export interface Progress {
  state: ComponentState;
  /** The PSA status that a failed or rejected update ended with. */
  error: number;
}

export interface BootState extends Metadata {
  /** How often the active bank has booted without being accepted. */
  trialBoots: number;
  components: Progress[];
}

const MAGIC = 'TWFU';
const RECORD_VERSION = 1;
const HEAD_BYTES = 12;
const PROGRESS_BYTES = 8;

function recordSize(components: number): number {
  return HEAD_BYTES + components * PROGRESS_BYTES + 4;
}

export function bootStateSize(components: number): number {
  return metadataSize(components) + recordSize(components);
}

export function encodeBootState(state: BootState, images: readonly ImageLocation[]): Buffer {
  const bytes = Buffer.concat([encodeMetadata(state, images)], bootStateSize(images.length));
  const record = bytes.subarray(metadataSize(images.length));
  record.write(MAGIC);
  record.writeUInt16LE(RECORD_VERSION, 4);
  record.writeUInt16LE(images.length, 6);
  record.writeUInt32LE(state.trialBoots, 8);
  for (const [index, progress] of state.components.entries()) {
    record.writeUInt32LE(COMPONENT_STATES.indexOf(progress.state), HEAD_BYTES + index * PROGRESS_BYTES);
    record.writeInt32LE(progress.error, HEAD_BYTES + index * PROGRESS_BYTES + 4);
  }
  // It covers the metadata too, so a record is never paired with metadata that another program wrote.
  bytes.writeUInt32LE(crc32(bytes.subarray(0, -4)), bytes.length - 4);
  return bytes;
}

function decodeRecord(
  bytes: Buffer,
  start: number,
  count: number,
): Pick<BootState, 'trialBoots' | 'components'> | undefined {
  const end = start + recordSize(count);
  if (end > bytes.length || bytes.toString('latin1', start, start + 4) !== MAGIC) return undefined;
  if (
    bytes.readUInt16LE(start + 6) !== count ||
    crc32(bytes.subarray(0, end - 4)) !== bytes.readUInt32LE(end - 4)
  )
    return undefined;
  if (bytes.readUInt16LE(start + 4) !== RECORD_VERSION) {
    throw new TrustwireError(
      'NOT_SUPPORTED',
      'The firmware metadata was written by a later release of Trustwire; upgrade.',
    );
  }
  const components = Array.from({ length: count }, (_, index) => {
    const at = start + HEAD_BYTES + index * PROGRESS_BYTES;
    return { state: COMPONENT_STATES[bytes.readUInt32LE(at)] ?? 'ready', error: bytes.readInt32LE(at + 4) };
  });
  return { trialBoots: bytes.readUInt32LE(start + 8), components };
}

/** The state that standard metadata implies by itself. */
function impliedBy(metadata: Metadata): BootState {
  const isPending = metadata.bankStates[metadata.active] === BankState.VALID;
  const components = metadata.accepted[metadata.active].map((isAccepted): Progress => ({
    state: isPending && !isAccepted ? 'staged' : 'ready',
    error: 0,
  }));
  return { ...metadata, trialBoots: 0, components };
}

export function decodeBootState(
  bytes: Buffer,
  types: readonly string[],
): { state: BootState; hasRecord: boolean } | undefined {
  const decoded = decodeMetadata(bytes, types);
  if (!decoded) return undefined;
  const record = decodeRecord(bytes, decoded.size, types.length);
  return { state: { ...impliedBy(decoded.metadata), ...record }, hasRecord: record !== undefined };
}

export function blankState(components: number): BootState {
  const accepted = [0, 1].map(() => Array<boolean>(components).fill(false));
  return impliedBy({ active: 0, previous: 0, bankStates: [BankState.INVALID, BankState.INVALID], accepted });
}

export function markBank(
  state: BootState,
  bank: Bank,
  bankState: typeof BankState.INVALID | typeof BankState.ACCEPTED,
): void {
  state.bankStates[bank] = bankState;
  state.accepted[bank].fill(bankState === BankState.ACCEPTED);
  if (bankState === BankState.INVALID) state.previous = state.active;
}

export function isAnyIn(state: BootState, ...states: ComponentState[]): boolean {
  return state.components.some((progress) => states.includes(progress.state));
}

/** Moves every component that is in one of the states `from`. */
export function moveComponents(
  state: BootState,
  from: readonly ComponentState[],
  to: ComponentState,
  error = 0,
): void {
  state.components = state.components.map((progress) =>
    from.includes(progress.state) ? { state: to, error } : progress,
  );
}
