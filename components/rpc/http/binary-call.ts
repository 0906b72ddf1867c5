// The call of Trusted Services' test API: a body behind ts_rpc_req_hdr, and a reply behind ts_rpc_resp_hdr.
import { NO_BYTES } from '../../common/bytes.js';
import { TrustwireError } from '../../common/error.js';
import { PSA_STATUS, RPC_STATUS } from '../../common/status.js';
import { hasInlineControl, withPrefix } from '../inline-control.js';
import { RateLimitError } from '../traffic/rate-limiter.js';
import type { Channel } from '../transport.js';

// The caller id and the interface come first. Neither is read: the listener and the URL decide those.
export const REQUEST = { OPCODE: 6, ENCODING: 8, LENGTH: 10, BYTES: 12 };
export const REPLY = { RPC_STATUS: 0, STATUS: 2, LENGTH: 4, BYTES: 6 };
const MAX_U16 = 0xffff;

export const MAX_BINARY_REQUEST_BYTES = REQUEST.BYTES + MAX_U16;

function reply(rpcStatus: number, status = 0, body: Uint8Array = NO_BYTES): Buffer {
  if (body.length > MAX_U16) return reply(RPC_STATUS.RPC_RESOURCE_FAILURE);
  const header = Buffer.alloc(REPLY.BYTES);
  header.writeInt16LE(rpcStatus, REPLY.RPC_STATUS);
  header.writeInt16LE((status << 16) >> 16 === status ? status : PSA_STATUS.GENERIC_ERROR, REPLY.STATUS);
  header.writeUInt16LE(body.length, REPLY.LENGTH);
  return Buffer.concat([header, body]);
}

export function parseOpcode(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= MAX_U16) return Number(text);
  const remedy = 'write 0 to 65535 in decimal, or use POST to call by name in JSON';
  throw new TrustwireError('INVALID_ARGUMENT', `${JSON.stringify(text)} is not an opcode; ${remedy}.`);
}

/** Failures go in the reply's header, but for the rate limit, which HTTP has words for. */
export async function binaryCall(channel: Channel, opcode: number, request: Buffer): Promise<Buffer> {
  if (
    request.length < REQUEST.BYTES ||
    request.readUInt16LE(REQUEST.LENGTH) !== request.length - REQUEST.BYTES
  )
    return reply(RPC_STATUS.RPC_INVALID_REQUEST_BODY);
  if (![0, opcode].includes(request.readUInt16LE(REQUEST.OPCODE))) return reply(RPC_STATUS.RPC_INVALID_VALUE);
  const encoding = request.readUInt16LE(REQUEST.ENCODING);
  return new Promise((resolve, reject) =>
    channel.send({
      opcode,
      encoding,
      body: request.subarray(REQUEST.BYTES),
      resolve: (body) => resolve(reply(0, 0, body)),
      reject(error) {
        const { rpcStatus, status } = error;
        if (error instanceof RateLimitError) reject(error);
        else if (rpcStatus !== 0) resolve(reply(rpcStatus));
        else if (hasInlineControl(channel.protocol, encoding))
          resolve(reply(0, status, withPrefix(status, NO_BYTES)));
        else resolve(reply(0, status));
      },
    }),
  );
}
