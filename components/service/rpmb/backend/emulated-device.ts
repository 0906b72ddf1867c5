import { TrustwireError } from '../../../common/error.js';
import { KeyedQueue } from '../../../common/keyed-queue.js';
import {
  BLOCK_BYTES,
  COUNTER_EXPIRED,
  decodeFrames,
  encodeFrames,
  type Frame,
  FRAME_BYTES,
  framesOf,
  isAuthentic,
  MAX_WRITE_BLOCKS,
  replyType,
  Request,
  Result,
} from '../frame.js';
import { type RpmbDevice, type RpmbDeviceInfo, SIZE_UNIT_BYTES } from '../rpmb-device.js';
import type { RpmbImage } from './rpmb-image.js';

const LAST_WRITE_COUNTER = 0xffffffff;
const MAX_EXCHANGE_FRAMES = 1024;

interface Step {
  readonly replyFrames: number;
  run(): Promise<Buffer | void>;
}

/** Answers frames as the RPMB partition of an eMMC device does. */
export class EmulatedRpmbDevice implements RpmbDevice {
  readonly #image: RpmbImage;
  readonly #queue = new KeyedQueue<void>();
  /** The outcome of the last key programming or write. */
  #resultRegister = encodeFrames([{ result: Result.GENERAL_FAILURE }]);

  constructor(image: RpmbImage) {
    this.#image = image;
  }

  async info(): Promise<RpmbDeviceInfo> {
    return this.#image.info;
  }

  async exchange(frames: Uint8Array, maxReplyFrames: number): Promise<Uint8Array> {
    const steps = this.#plan(frames, maxReplyFrames);
    return this.#queue.run(undefined, async () => {
      this.#image.checkHealth();
      const replies: Buffer[] = [];
      for (const step of steps) {
        const reply = await step.run();
        if (reply) replies.push(reply);
      }
      return Buffer.concat(replies);
    });
  }

  idle(): Promise<void> {
    return this.#queue.idle();
  }

  /** Checks the whole exchange first, so that a refused one changes nothing. */
  #plan(bytes: Uint8Array, maxReplyFrames: number): Step[] {
    if (bytes.length % FRAME_BYTES !== 0 || bytes.length > MAX_EXCHANGE_FRAMES * FRAME_BYTES) {
      throw new TrustwireError(
        'INVALID_ARGUMENT',
        `An exchange carries at most ${MAX_EXCHANGE_FRAMES} whole frames of ${FRAME_BYTES} bytes.`,
      );
    }
    const frames = decodeFrames(bytes);
    const steps: Step[] = [];
    let room = Math.min(maxReplyFrames, MAX_EXCHANGE_FRAMES);
    for (let index = 0; index < frames.length;) {
      const first = frames[index];
      let end = index + 1;
      if (first.type === Request.WRITE)
        while (end < index + first.blockCount && frames[end]?.type === Request.WRITE) end++;
      const step = this.#stepFor(first, bytes.subarray(index * FRAME_BYTES, end * FRAME_BYTES), room);
      room -= step.replyFrames;
      if (room < 0) {
        throw new TrustwireError(
          'BUFFER_TOO_SMALL',
          `The answer needs more than ${Math.min(maxReplyFrames, MAX_EXCHANGE_FRAMES)} frames.`,
        );
      }
      steps.push(step);
      index = end;
    }
    return steps;
  }

  #stepFor(frame: Frame, bytes: Uint8Array, room: number): Step {
    switch (frame.type) {
      case Request.PROGRAM_KEY:
        return { replyFrames: 0, run: () => this.#programKey(frame) };
      case Request.WRITE:
        return { replyFrames: 0, run: () => this.#write(frame, bytes) };
      case Request.READ_RESULT:
        return { replyFrames: 1, run: async () => this.#resultRegister };
      case Request.READ_COUNTER:
        return {
          replyFrames: 1,
          run: async () =>
            this.#reply(frame, Result.OK, { nonce: frame.nonce, writeCounter: this.#image.writeCounter }),
        };
      case Request.READ: {
        // On eMMC the frame's count is 0, and the length of the transfer decides.
        const count = frame.blockCount || Math.max(room, 1);
        return { replyFrames: count, run: () => this.#read(frame, count) };
      }
      default:
        throw new TrustwireError(
          'INVALID_ARGUMENT',
          `An RPMB request has a type from 1 to 5, not ${frame.type}.`,
        );
    }
  }

  async #programKey({ type, keyOrMac }: Frame): Promise<void> {
    const result = this.#image.key ? Result.GENERAL_FAILURE : Result.OK;
    if (result === Result.OK) await this.#image.programKey(keyOrMac);
    this.#resultRegister = encodeFrames([{ type: replyType(type), result: result | this.#expiry() }]);
  }

  async #write(first: Frame, bytes: Uint8Array): Promise<void> {
    const frames = decodeFrames(bytes);
    const result = this.#judgeWrite(first, frames.length, bytes);
    if (result === Result.OK)
      await this.#image.write(first.address, Buffer.concat(frames.map(({ data }) => data)));
    this.#resultRegister = this.#reply(first, result, {
      address: first.address,
      writeCounter: this.#image.writeCounter,
    });
  }

  /** In the order of checks that JESD84 gives. */
  #judgeWrite({ address, blockCount, writeCounter }: Frame, frameCount: number, bytes: Uint8Array): number {
    if (!this.#image.key) return Result.KEY_NOT_PROGRAMMED;
    if (this.#expiry()) return Result.WRITE_FAILURE;
    if (!this.#holds(address, frameCount)) return Result.ADDRESS_FAILURE;
    if (blockCount !== frameCount || blockCount > MAX_WRITE_BLOCKS) return Result.GENERAL_FAILURE;
    if (!isAuthentic(bytes, this.#image.key)) return Result.AUTHENTICATION_FAILURE;
    return writeCounter === this.#image.writeCounter ? Result.OK : Result.COUNTER_FAILURE;
  }

  async #read(request: Frame, count: number): Promise<Buffer> {
    const { address, nonce } = request;
    const { key } = this.#image;
    if (!key || !this.#holds(address, count))
      return this.#reply(request, Result.ADDRESS_FAILURE, { address, nonce });
    const fields = { type: replyType(request.type), result: this.#expiry(), address, nonce };
    return encodeFrames(framesOf(await this.#image.read(address, count), fields), key);
  }

  /** Without a key there is nothing to authenticate with, and only one thing to say. */
  #reply(request: Frame, result: number, fields: Partial<Frame>): Buffer {
    const type = replyType(request.type);
    if (!this.#image.key) return encodeFrames([{ type, result: Result.KEY_NOT_PROGRAMMED }]);
    return encodeFrames([{ ...fields, type, result: result | this.#expiry() }], this.#image.key);
  }

  #holds(address: number, count: number): boolean {
    return (address + count) * BLOCK_BYTES <= this.#image.info.sizeMultiplier * SIZE_UNIT_BYTES;
  }

  #expiry(): number {
    return this.#image.writeCounter === LAST_WRITE_COUNTER ? COUNTER_EXPIRED : 0;
  }
}
