import type { Protocol } from '../../../protocols/runtime/protocol.js';
import { operationsByOpcode } from '../provider-channel.js';
import { MAX_BODY_BYTES } from './frame.js';

const SMALLEST_BULK_ESTIMATE = 512 * 1024;

function mayReplyInBulk(protocol: Protocol, opcode: number): boolean {
  const fields = operationsByOpcode(protocol).get(opcode)?.reply.fields ?? [];
  const isOpenEnded = fields.some(
    ({ type, size, repeated }) => !size && (repeated || type === 'bytes' || type === 'string'),
  );
  return isOpenEnded || protocol.inlineControl;
}

/**
 * Guesses how large a reply will be, from the last one of its kind. A request of a few bytes can ask for
 * megabytes, so a connection's share of memory must count the replies that are still to come.
 */
export class ReplyEstimates {
  readonly #latest = new Map<number, number>();

  /** `target` is a request's interface and opcode. */
  of(target: number, protocol: Protocol | undefined): number {
    if (!protocol || !mayReplyInBulk(protocol, target >>> 16)) return 0;
    return Math.max(this.#latest.get(target) ?? MAX_BODY_BYTES / 2, SMALLEST_BULK_ESTIMATE);
  }

  note(target: number, replyBytes: number): void {
    if (this.#latest.size > 1024) this.#latest.clear();
    this.#latest.set(target, replyBytes);
  }
}
