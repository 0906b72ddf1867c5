// An SFN partition with two stateless services. Each answers with a big-endian 64-bit number.
import { definePartition } from 'trustwire/extend';

const UID = 1;
const SERIAL_BYTES = 8;

let latest = Buffer.alloc(SERIAL_BYTES);

export default definePartition({
  async init({ internalTrustedStorage: storage }) {
    if ((await storage.list()).length > 0) latest = Buffer.from(await storage.get(UID));
  },
  services: {
    async COUNTER_NEXT(message, psa) {
      if (message.outputSizes[0] < SERIAL_BYTES) return 'BUFFER_TOO_SMALL';
      const next = Buffer.alloc(SERIAL_BYTES);
      next.writeBigUInt64BE(latest.readBigUInt64BE() + 1n);
      // Stored first, so that no restart can hand a number out twice.
      await psa.internalTrustedStorage.set(UID, next);
      message.write(0, (latest = next));
    },
    COUNTER_READ(message) {
      if (message.outputSizes[0] < SERIAL_BYTES) return 'BUFFER_TOO_SMALL';
      message.write(0, latest);
    },
  },
});
