import { randomBytes } from 'node:crypto';
import { equalBytes } from '../../../common/bytes.js';
import { TrustwireError } from '../../../common/error.js';
import { KeyedQueue } from '../../../common/keyed-queue.js';
import { slices } from '../../../media/blocks.js';
import {
  BLOCK_BYTES,
  COUNTER_EXPIRED,
  decodeFrames,
  encodeFrames,
  type Frame,
  framesOf,
  isAuthentic,
  MAX_WRITE_BLOCKS,
  NONCE_BYTES,
  replyType,
  Request,
  Result,
} from '../frame.js';
import type { RpmbDevice } from '../rpmb-device.js';

const MAX_READ_BLOCKS = 256;
// Each lost race is another writer's progress, so only a crowd of writers comes near this.
const MAX_WRITE_ATTEMPTS = 1000;
const READ_RESULT = encodeFrames([{ type: Request.READ_RESULT }]);

function forged(what: string): TrustwireError {
  return new TrustwireError(
    'INVALID_SIGNATURE',
    `The RPMB device's answer ${what}; its key is not this one, or the answer was altered or replayed.`,
  );
}

function resultOf(frame: Frame): number {
  return frame.result & ~COUNTER_EXPIRED;
}

function requireSuccess(frame: Frame): void {
  if (resultOf(frame) === Result.OK) return;
  const name = Object.entries(Result).find(([, value]) => value === resultOf(frame))?.[0] ?? resultOf(frame);
  const expired = frame.result & COUNTER_EXPIRED ? ', and its write counter is used up' : '';
  throw new TrustwireError('STORAGE_FAILURE', `The RPMB device answered ${name}${expired}.`);
}

/** The key holder's side of RPMB. It believes nothing that is not under the key, fresh, and about what it asked. */
export class AuthenticatedRpmb {
  readonly #device: RpmbDevice;
  readonly #key: Uint8Array;
  readonly #blocksPerWrite: number;
  readonly #queue = new KeyedQueue<void>();
  /** Unknown at the start, and after a write whose outcome is unknown. */
  #writeCounter?: number;

  constructor(device: RpmbDevice, key: Uint8Array, blocksPerWrite = MAX_WRITE_BLOCKS) {
    this.#device = device;
    this.#key = key;
    this.#blocksPerWrite = blocksPerWrite;
  }

  /** False when the device says it has no key, which nothing can prove. A device with another key throws. */
  async isProgrammed(): Promise<boolean> {
    const nonce = randomBytes(NONCE_BYTES);
    const reply = await this.#device.exchange(encodeFrames([{ type: Request.READ_COUNTER, nonce }]), 1);
    if (decodeFrames(reply)[0]?.result === Result.KEY_NOT_PROGRAMMED) return false;
    this.#authenticate(reply, Request.READ_COUNTER, nonce);
    return true;
  }

  /** Sends the key in the clear. Another holder of the same key may win the race, so only the outcome is checked. */
  async programKey(): Promise<void> {
    await this.#device.exchange(
      Buffer.concat([encodeFrames([{ type: Request.PROGRAM_KEY, keyOrMac: this.#key }]), READ_RESULT]),
      1,
    );
    if (!(await this.isProgrammed()))
      throw new TrustwireError('STORAGE_FAILURE', 'The RPMB device did not take its key.');
  }

  async read(address: number, count: number): Promise<Buffer> {
    return this.#queue.run(undefined, async () => {
      const runs: Buffer[] = [];
      for (const [start, length] of slices(count, MAX_READ_BLOCKS))
        runs.push(await this.#readRun(address + start, length));
      return Buffer.concat(runs);
    });
  }

  /** Durable when it resolves. Each run of `blocksPerWrite` blocks is atomic. */
  async write(address: number, data: Uint8Array): Promise<void> {
    await this.#queue.run(undefined, async () => {
      for (const [start, length] of slices(data.length, this.#blocksPerWrite * BLOCK_BYTES)) {
        await this.#writeRun(address + start / BLOCK_BYTES, data.subarray(start, start + length));
      }
    });
  }

  async #readRun(address: number, blockCount: number): Promise<Buffer> {
    const frames = await this.#ask({ type: Request.READ, address, blockCount }, blockCount);
    if (frames.length !== blockCount || frames[0].address !== address) throw forged('is about other blocks');
    return Buffer.concat(frames.map(({ data }) => data));
  }

  async #writeRun(address: number, data: Uint8Array): Promise<void> {
    const isResuming = this.#writeCounter === undefined;
    let writeCounter =
      this.#writeCounter ?? (await this.#ask({ type: Request.READ_COUNTER }, 1))[0].writeCounter;
    this.#writeCounter = undefined;
    for (let attempt = 1; ; attempt++) {
      const request = encodeFrames(framesOf(data, { type: Request.WRITE, address, writeCounter }), this.#key);
      const [reply] = this.#authenticate(
        await this.#device.exchange(Buffer.concat([request, READ_RESULT]), 1),
        Request.WRITE,
      );
      const lostRace = resultOf(reply) === Result.COUNTER_FAILURE && reply.writeCounter > writeCounter;
      if (lostRace && attempt < MAX_WRITE_ATTEMPTS) {
        writeCounter = reply.writeCounter;
        continue;
      }
      requireSuccess(reply);
      if (reply.address !== address || reply.writeCounter !== writeCounter + 1)
        throw forged('is about another write');
      // An unanswered write that was held back could have used this counter value instead, with the same answer.
      if (isResuming && !equalBytes(await this.#readRun(address, data.length / BLOCK_BYTES), data))
        throw forged('is about an earlier write');
      this.#writeCounter = reply.writeCounter;
      return;
    }
  }

  async #ask(request: Partial<Frame> & Pick<Frame, 'type'>, replyFrames: number): Promise<Frame[]> {
    const nonce = randomBytes(NONCE_BYTES);
    const reply = await this.#device.exchange(encodeFrames([{ ...request, nonce }]), replyFrames);
    const frames = this.#authenticate(reply, request.type, nonce);
    frames.forEach(requireSuccess);
    return frames;
  }

  #authenticate(reply: Uint8Array, request: number, nonce?: Uint8Array): Frame[] {
    if (!isAuthentic(reply, this.#key)) throw forged('has a wrong MAC');
    const frames = decodeFrames(reply);
    const isAnswer = (frame: Frame): boolean =>
      frame.type === replyType(request) && (!nonce || equalBytes(frame.nonce, nonce));
    if (!frames.every(isAnswer)) throw forged('is to another request');
    return frames;
  }
}
