import type {
  AeadIn,
  DataOut,
  KeyedSetupIn,
  OperationOut,
} from '../../../../protocols/service/crypto/generated/index.js';
import { andThen, type Awaitable } from '../../../common/awaitable.js';
import { NO_BYTES } from '../../../common/bytes.js';
import { TrustwireError } from '../../../common/error.js';
import type { AeadOperation, Direction } from '../backend/backend.js';
import { USAGE_OF } from './cipher.js';
import { type Connection, type Handlers, oneShot } from './connection.js';
import { type Family, LAST } from './operations.js';
import { absorb, transform } from './slices.js';

const AEAD: Family<AeadOperation> = { name: 'AEAD' };

function addAdditional(aead: AeadOperation, data: Uint8Array): Awaitable<void> {
  return absorb({ update: (slice) => aead.updateAdditional(slice) }, data);
}

function runText(
  aead: AeadOperation,
  { nonce, additionalData }: AeadIn,
  text: Uint8Array,
): Awaitable<Uint8Array> {
  aead.setLengths(additionalData.length, text.length);
  aead.setNonce(nonce);
  return andThen(addAdditional(aead, additionalData), () => transform(aead, text));
}

const WHOLE: Record<Direction, (aead: AeadOperation, request: AeadIn) => Awaitable<DataOut>> = {
  encrypt: (aead, request) =>
    andThen(runText(aead, request, request.data), (text) => ({ data: Buffer.concat([text, aead.finish()]) })),
  decrypt(aead, request) {
    const tagAt = request.data.length - aead.tagLength;
    if (tagAt < 0) throw new TrustwireError('INVALID_ARGUMENT', 'The ciphertext is shorter than its tag.');
    return andThen(runText(aead, request, request.data.subarray(0, tagAt)), (data) => {
      aead.verify(request.data.subarray(tagAt));
      return { data };
    });
  },
};

export function aeadHandlers(connection: Connection): Handlers<`aead${string}`> {
  const { backend, operations } = connection;

  const setUp = (request: KeyedSetupIn, direction: Direction): Awaitable<OperationOut> =>
    connection.withKey(request, USAGE_OF[direction], (key, algorithm) =>
      andThen(backend.aead(key.material, algorithm, direction), (aead) => operations.open(AEAD, aead, key)),
    );
  const whole = (request: AeadIn, direction: Direction): Awaitable<DataOut> =>
    connection.withKey(request, USAGE_OF[direction], (key, algorithm) =>
      oneShot(backend.aead(key.material, algorithm, direction), (aead) => WHOLE[direction](aead, request)),
    );

  return {
    aeadEncryptSetup: (request) => setUp(request, 'encrypt'),
    aeadDecryptSetup: (request) => setUp(request, 'decrypt'),
    aeadGenerateNonce: ({ opHandle }) =>
      operations.step(AEAD, opHandle, (aead) => ({ nonce: aead.generateNonce() })),
    aeadSetNonce: ({ opHandle, nonce }) => operations.step(AEAD, opHandle, (aead) => aead.setNonce(nonce)),
    aeadSetLengths: ({ opHandle, adLength, plaintextLength }) =>
      operations.step(AEAD, opHandle, (aead) => aead.setLengths(adLength, plaintextLength)),
    aeadUpdateAd: ({ opHandle, data }) =>
      operations.step(AEAD, opHandle, (aead) => addAdditional(aead, data)),
    aeadUpdate: ({ opHandle, data }) =>
      operations.step(AEAD, opHandle, (aead) => andThen(transform(aead, data), (data) => ({ data }))),
    aeadFinish: ({ opHandle }) =>
      operations.step(AEAD, opHandle, (aead) => ({ ciphertext: NO_BYTES, tag: aead.finish() }), LAST),
    aeadVerify: ({ opHandle, tag }) =>
      andThen(
        operations.step(AEAD, opHandle, (aead) => aead.verify(tag), LAST),
        () => ({ plaintext: NO_BYTES }),
      ),
    aeadAbort: ({ opHandle }) => operations.abort(AEAD, opHandle),
    aeadEncrypt: (request) => whole(request, 'encrypt'),
    aeadDecrypt: (request) => whole(request, 'decrypt'),
  };
}
