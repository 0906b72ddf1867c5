import type { Socket } from 'node:net';
import { codeOf, messageOf } from '../../../common/error.js';
import { canonicalUuid } from '../../../common/uuid.js';
import type { Export, Exports } from './exports.js';
import {
  EXPORT_FLAG,
  HANDSHAKE_FLAG,
  INFO,
  MAGIC,
  MAX_PAYLOAD_BYTES,
  OPTION,
  OPTION_REPLY,
  u16,
  u32,
  u64,
} from './nbd-protocol.js';
import { ConnectionEnd, drained, type SocketReader } from './socket-reader.js';

const MAX_OPTION_BYTES = 8192;
const OLD_PADDING_BYTES = 124;

type Reply = (type: number, ...data: Buffer[]) => void;

function sizeAndFlags({ volume, readOnly }: Export): Buffer[] {
  const { hasFlags, flush, fua, writeZeroes, multiConnection } = EXPORT_FLAG;
  return [
    u64(volume.size),
    u16(hasFlags | flush | multiConnection | (readOnly ? EXPORT_FLAG.readOnly : fua | writeZeroes)),
  ];
}

async function list(exports: Exports, reply: Reply): Promise<void> {
  const partitions = await exports.list();
  for (const { guid, name } of partitions) {
    const isUnique =
      name && !canonicalUuid(name) && partitions.filter((other) => other.name === name).length === 1;
    const label = Buffer.from(isUnique ? name : guid);
    reply(OPTION_REPLY.server, u32(label.length), label, Buffer.from(guid));
  }
  reply(OPTION_REPLY.ack);
}

/** The name in an INFO or GO option; undefined where its lengths do not add up. */
function nameIn(data: Buffer): string | undefined {
  if (data.length < 6) return undefined;
  const end = 4 + data.readUInt32BE(0);
  if (end + 2 > data.length || end + 2 + 2 * data.readUInt16BE(end) !== data.length) return undefined;
  return data.toString('utf8', 4, end);
}

async function describe(exports: Exports, name: string, reply: Reply): Promise<Export> {
  const chosen = await exports.open(name);
  const preferred = Math.max(4096, 2 ** Math.ceil(Math.log2(chosen.volume.partition.blockSize)));
  reply(OPTION_REPLY.info, u16(INFO.export), ...sizeAndFlags(chosen));
  reply(OPTION_REPLY.info, u16(INFO.blockSize), u32(1), u32(preferred), u32(MAX_PAYLOAD_BYTES));
  reply(OPTION_REPLY.ack);
  return chosen;
}

/** Greets a client, and answers its options until it has chosen an export. */
export async function negotiate(socket: Socket, reader: SocketReader, exports: Exports): Promise<Export> {
  const offered = HANDSHAKE_FLAG.fixedNewstyle | HANDSHAKE_FLAG.noZeroes;
  socket.write(Buffer.concat([u64(MAGIC.server), u64(MAGIC.option), u16(offered)]));
  const flags = (await reader.read(4)).readUInt32BE();
  if ((flags & ~offered) !== 0) throw new ConnectionEnd('The client set unknown handshake flags.');

  for (;;) {
    await drained(socket);
    const header = await reader.read(16);
    const [option, length] = [header.readUInt32BE(8), header.readUInt32BE(12)];
    if (header.readBigUInt64BE() !== MAGIC.option)
      throw new ConnectionEnd('An option has the wrong magic number.');
    if (length > MAX_OPTION_BYTES)
      throw new ConnectionEnd(`An option passes the limit of ${MAX_OPTION_BYTES} bytes.`);
    const data = await reader.read(length);
    const reply: Reply = (type, ...parts) => {
      const body = Buffer.concat(parts);
      socket.write(Buffer.concat([u64(MAGIC.optionReply), u32(option), u32(type), u32(body.length), body]));
    };

    if (option === OPTION.exportName) {
      // This older option has no way to refuse but to hang up.
      const chosen = await exports.open(data.toString());
      const padding = Buffer.alloc(flags & HANDSHAKE_FLAG.noZeroes ? 0 : OLD_PADDING_BYTES);
      socket.write(Buffer.concat([...sizeAndFlags(chosen), padding]));
      return chosen;
    }
    if (option === OPTION.abort) {
      reply(OPTION_REPLY.ack);
      throw new ConnectionEnd();
    }
    const name = option === OPTION.info || option === OPTION.go ? nameIn(data) : undefined;
    try {
      if (name !== undefined) {
        const chosen = await describe(exports, name, reply);
        if (option === OPTION.go) return chosen;
      } else if (option === OPTION.list && length === 0) await list(exports, reply);
      else
        reply(
          Object.values<number>(OPTION).includes(option) ? OPTION_REPLY.invalid : OPTION_REPLY.unsupported,
        );
    } catch (error) {
      const type = codeOf(error) === 'NOT_PERMITTED' ? OPTION_REPLY.policy : OPTION_REPLY.unknown;
      reply(type, Buffer.from(messageOf(error).slice(0, 1000)));
    }
  }
}
