import { type Awaitable, isPromise } from '../../common/awaitable.js';
import { NO_BYTES } from '../../common/bytes.js';
import { TrustwireError } from '../../common/error.js';
import { TimeSlice } from '../time-slice.js';
import { ESC } from './format.js';
import { PatchReader } from './patch-reader.js';

export const DEFAULT_BUFFER_SIZE = 64 * 1024;
export const MAX_BUFFER_SIZE = 64 * 1024 * 1024;
/** What a short copy reads, in case the next one is near. */
const READ_AHEAD = 4096;

/** Bytes that can be read at any offset, such as a file or a partition. */
export interface PatchSource {
  readonly size: number;
  /** Gives exactly `length` bytes, which need stay valid only until the next call. */
  read(offset: number, length: number): Awaitable<Uint8Array>;
}

export interface ApplyPatchOptions {
  /** The most bytes read from the source, or yielded, at a time: from 1 up, and 65536 by default. */
  readonly bufferSize?: number;
  /** Fails with INSUFFICIENT_STORAGE rather than yield more. A few bytes of patch can ask for gigabytes. */
  readonly maxSize?: number;
  /** Called with the bytes of the patch that are done, and the bytes of output. */
  readonly onProgress?: (patchBytes: number, outputBytes: number) => void;
}

class Patcher {
  readonly reader = new PatchReader();
  /** Bytes already taken. */
  taken = 0;
  #output: Uint8Array;
  #filled = 0;
  #window: Uint8Array = NO_BYTES;
  #windowStart = 0;
  #piece: Uint8Array = NO_BYTES;
  #at = 0;

  constructor(
    private readonly source: PatchSource,
    private readonly bufferSize: number,
  ) {
    this.#output = Buffer.allocUnsafe(bufferSize);
  }

  get isFull(): boolean {
    return this.#filled === this.bufferSize;
  }

  get isHungry(): boolean {
    return this.#at === this.#piece.length && this.reader.copyLength + this.reader.dataLength === 0;
  }

  feed(piece: Uint8Array): void {
    this.#piece = piece;
    this.#at = 0;
  }

  take(): Uint8Array {
    const output = this.#output.subarray(0, this.#filled);
    this.taken += this.#filled;
    this.#output = Buffer.allocUnsafe(this.bufferSize);
    this.#filled = 0;
    return output;
  }

  /** Works until the output is full, the piece is used up, or the source must be waited for. */
  run(): Awaitable<void> {
    const { reader } = this;
    while (this.#filled < this.bufferSize) {
      if (reader.dataLength > 0) {
        this.#output[this.#filled++] = reader.dataLength-- === 2 ? ESC : this.#piece[this.#at - 1];
      } else if (reader.copyLength > 0) {
        const offset = reader.sourcePosition - this.#windowStart;
        if (offset >= 0 && offset < this.#window.length) {
          this.#copy(offset);
        } else {
          const loading = this.#load();
          if (loading) return loading;
        }
      } else if (this.#at < this.#piece.length) {
        reader.read(this.#piece[this.#at++]);
        if (reader.copyLength > 0) this.#checkCopy();
      } else {
        return;
      }
    }
  }

  #checkCopy(): void {
    const { sourcePosition, copyLength, offset } = this.reader;
    if (sourcePosition >= 0 && sourcePosition + copyLength <= this.source.size) return;
    throw new TrustwireError(
      'DATA_INVALID',
      `The patch, at its byte ${offset}, reads ${copyLength} bytes at offset ${sourcePosition} of a source of ${this.source.size} bytes; it is damaged or was made for another file.`,
    );
  }

  #copy(offset: number): void {
    const { reader } = this;
    const length = Math.min(reader.copyLength, this.#window.length - offset, this.bufferSize - this.#filled);
    this.#output.set(this.#window.subarray(offset, offset + length), this.#filled);
    this.#filled += length;
    reader.sourcePosition += length;
    reader.copyLength -= length;
  }

  #load(): Promise<void> | undefined {
    const { sourcePosition, copyLength } = this.reader;
    const length = Math.min(
      Math.max(copyLength, READ_AHEAD),
      this.bufferSize,
      this.source.size - sourcePosition,
    );
    const keep = (bytes: Uint8Array): undefined => {
      if (bytes.length !== length) {
        throw new TrustwireError('STORAGE_FAILURE', 'The source changed size while it was being patched.');
      }
      this.#window = bytes;
      this.#windowStart = sourcePosition;
    };
    const bytes = this.source.read(sourcePosition, length);
    return isPromise(bytes) ? bytes.then(keep) : keep(bytes);
  }
}

function sourceOver(bytes: Uint8Array): PatchSource {
  return { size: bytes.length, read: (offset, length) => bytes.subarray(offset, offset + length) };
}

/**
 * Applies a JojoDiff patch in constant memory, and yields the result in pieces that the caller owns.
 * A patch that reads outside `source`, or ends inside an operator, is DATA_INVALID.
 */
export async function* applyPatch(
  source: Uint8Array | PatchSource,
  patch: Uint8Array | Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
  { bufferSize = DEFAULT_BUFFER_SIZE, maxSize = Infinity, onProgress }: ApplyPatchOptions = {},
): AsyncGenerator<Uint8Array, void, void> {
  if (!Number.isInteger(bufferSize) || bufferSize < 1 || bufferSize > MAX_BUFFER_SIZE) {
    throw new TrustwireError(
      'INVALID_ARGUMENT',
      `The buffer size must be from 1 to ${MAX_BUFFER_SIZE} bytes.`,
    );
  }
  const patcher = new Patcher(ArrayBuffer.isView(source) ? sourceOver(source) : source, bufferSize);
  const slice = new TimeSlice();
  const take = (): Uint8Array => {
    const output = patcher.take();
    if (patcher.taken > maxSize) {
      throw new TrustwireError(
        'INSUFFICIENT_STORAGE',
        `The patch builds more than the limit of ${maxSize} bytes.`,
      );
    }
    onProgress?.(patcher.reader.offset, patcher.taken);
    return output;
  };

  for await (const chunk of ArrayBuffer.isView(patch) ? [patch] : patch) {
    for (let at = 0; at < chunk.length; at += DEFAULT_BUFFER_SIZE) {
      patcher.feed(chunk.subarray(at, at + DEFAULT_BUFFER_SIZE));
      while (!patcher.isHungry) {
        await patcher.run();
        if (patcher.isFull) yield take();
        await slice.share();
      }
    }
  }
  patcher.reader.end();
  const rest = take();
  if (rest.length > 0) yield rest;
}
