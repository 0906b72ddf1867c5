import protobuf from 'protobufjs';
import { WriteIn } from '../../../protocols/service/block-storage/generated/index.js';
import { type Figure, figure } from '../figure.js';
import { loop, race } from '../measure.js';

const WRITE =
  'syntax = "proto3"; message Write { uint64 handle = 1; uint64 lba = 2; uint32 offset = 3; bytes data = 4; }';

export default async function* codec(): AsyncIterable<Figure> {
  const [packedC] = WriteIn.codecs;
  const type = protobuf.parse(WRITE).root.lookupType('Write');
  const message = { handle: 123_456_789n, lba: 40_000n, offset: 0, data: Buffer.alloc(512, 1) };
  const theirMessage = { ...message, handle: Number(message.handle), lba: Number(message.lba) };
  // Both decoders give a view of the data, as ours does inside the RPC stack.
  const { ours, theirs } = await race({
    ours: loop(() => packedC.decode(packedC.encode(message), true)),
    theirs: loop(() => type.decode(type.encode(theirMessage).finish())),
  });
  yield figure(
    'Packed-C encode and decode of a 512-byte block write',
    'messages/s',
    ours,
    'protobufjs',
    theirs,
    { atLeast: 2 },
  );
}
