// An IPC partition. It calls the counter partition and the crypto service, which keeps its key.
import { createHash, type Hash } from 'node:crypto';
import { Alg, KeyType, TrustwireError } from 'trustwire';
import {
  definePartition,
  type PartitionContext,
  type PartitionMessage,
  type PartitionStatus,
} from 'trustwire/extend';

const KEY_ID = 1;
const [APPEND, SEAL] = [0, 1];
const [SERIAL_BYTES, SIGNATURE_BYTES] = [8, 64];

async function loadPublicKey({ crypto }: PartitionContext): Promise<Uint8Array> {
  try {
    const type = KeyType.ecc('secp256r1');
    await crypto.generateKey({ id: KEY_ID, type, algorithm: Alg.ecdsa('sha256'), usage: ['sign'] });
  } catch (error) {
    if (!(error instanceof TrustwireError && error.code === 'ALREADY_EXISTS')) throw error;
  }
  return crypto.exportPublicKey(KEY_ID);
}

/** Each connection has a document of its own, whose running hash is the rhandle. */
async function serveDocument(
  message: PartitionMessage<Hash>,
  psa: PartitionContext,
): Promise<PartitionStatus> {
  if (message.kind !== 'request') return 0;
  const document = message.rhandle ?? createHash('sha256');
  message.setRhandle(document);
  if (message.type === APPEND) {
    document.update(message.read(0));
    return message.inputSizes[0];
  }
  if (message.type !== SEAL) return 'PROGRAMMER_ERROR';
  if (message.outputSizes[0] < SERIAL_BYTES || message.outputSizes[1] < SIGNATURE_BYTES)
    return 'BUFFER_TOO_SMALL';

  const [serial] = (await psa.partitions.call('COUNTER_NEXT', { outputSizes: [SERIAL_BYTES] })).outputs;
  const signature = await psa.crypto.signMessage(KEY_ID, Buffer.concat([serial, document.copy().digest()]));
  message.write(0, serial);
  message.write(1, signature);
  message.setRhandle(createHash('sha256'));
  return 0;
}

/** A failure of the counter or the crypto service goes to the client. Any other error is a panic. */
function statusOf(error: unknown): number {
  if (error instanceof TrustwireError) return error.status;
  throw error;
}

export default definePartition({
  async main(psa) {
    const { NOTARY_SEAL_SIGNAL, NOTARY_PUBLIC_KEY_SIGNAL } = psa.signals;
    const publicKey = await loadPublicKey(psa);
    for (;;) {
      const signals = await psa.wait(NOTARY_SEAL_SIGNAL | NOTARY_PUBLIC_KEY_SIGNAL);
      if (signals & NOTARY_SEAL_SIGNAL) {
        const message = psa.get<Hash>(NOTARY_SEAL_SIGNAL);
        message.reply(await serveDocument(message, psa).catch(statusOf));
      }
      if (signals & NOTARY_PUBLIC_KEY_SIGNAL) {
        const message = psa.get(NOTARY_PUBLIC_KEY_SIGNAL);
        const fits = message.outputSizes[0] >= publicKey.length;
        if (fits) message.write(0, publicKey);
        message.reply(fits ? 0 : 'BUFFER_TOO_SMALL');
      }
    }
  },
});
