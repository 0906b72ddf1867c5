import type { KeyedSetupIn, OperationOut } from '../../../../protocols/service/crypto/generated/index.js';
import { andThen, type Awaitable } from '../../../common/awaitable.js';
import { NO_BYTES, ownCopy } from '../../../common/bytes.js';
import { TrustwireError } from '../../../common/error.js';
import type { CipherOperation, Direction, Operation } from '../backend/backend.js';
import { USAGE } from '../backend/psa/key-policy.js';
import { type Connection, type Handlers, oneShot } from './connection.js';
import { type Family, LAST } from './operations.js';
import { RECORD_LIMIT, transform } from './slices.js';

export const USAGE_OF = { encrypt: USAGE.ENCRYPT, decrypt: USAGE.DECRYPT } as const;

/** A full record of input can complete a buffered block. What then overflows the reply waits for the next. */
class CipherState implements Operation {
  #overflow: Uint8Array = NO_BYTES;

  constructor(readonly cipher: CipherOperation) {}

  reply(output: Uint8Array, room: number): { data: Uint8Array } {
    const data = this.#overflow.length === 0 ? output : Buffer.concat([this.#overflow, output]);
    const fits = data.length <= room;
    this.#overflow = fits ? NO_BYTES : ownCopy(data.subarray(room));
    return { data: fits ? data : data.subarray(0, room) };
  }

  abort(): void {
    this.cipher.abort();
  }
}

const CIPHER: Family<CipherState> = { name: 'cipher' };

function runWhole(cipher: CipherOperation, input: Uint8Array): Awaitable<Uint8Array> {
  return andThen(transform(cipher, input), (output) => Buffer.concat([output, cipher.finish()]));
}

function setIvOfOneShot(cipher: CipherOperation, iv: Uint8Array): void {
  if (cipher.ivLength > 0) cipher.setIv(iv);
  else if (iv.length > 0) throw new TrustwireError('INVALID_ARGUMENT', 'This algorithm takes no IV.');
}

export function cipherHandlers(connection: Connection): Handlers<`cipher${string}`> {
  const { backend, operations } = connection;

  const setUp = (request: KeyedSetupIn, direction: Direction): Awaitable<OperationOut> =>
    connection.withKey(request, USAGE_OF[direction], (key, algorithm) =>
      andThen(backend.cipher(key.material, algorithm, direction), (cipher) =>
        operations.open(CIPHER, new CipherState(cipher), key),
      ),
    );
  function whole<T>(
    request: KeyedSetupIn,
    direction: Direction,
    task: (cipher: CipherOperation) => Awaitable<T>,
  ): Awaitable<T> {
    return connection.withKey(request, USAGE_OF[direction], (key, algorithm) =>
      oneShot(backend.cipher(key.material, algorithm, direction), task),
    );
  }

  return {
    cipherEncryptSetup: (request) => setUp(request, 'encrypt'),
    cipherDecryptSetup: (request) => setUp(request, 'decrypt'),
    cipherGenerateIv: ({ opHandle }) =>
      operations.step(CIPHER, opHandle, ({ cipher }) => ({ iv: cipher.generateIv() })),
    cipherSetIv: ({ opHandle, iv }) => operations.step(CIPHER, opHandle, ({ cipher }) => cipher.setIv(iv)),
    cipherUpdate: ({ opHandle, data }) =>
      operations.step(CIPHER, opHandle, (state) =>
        andThen(transform(state.cipher, data), (output) =>
          state.reply(output, data.length > RECORD_LIMIT ? Infinity : RECORD_LIMIT),
        ),
      ),
    cipherFinish: ({ opHandle }) =>
      operations.step(CIPHER, opHandle, (state) => state.reply(state.cipher.finish(), Infinity), LAST),
    cipherAbort: ({ opHandle }) => operations.abort(CIPHER, opHandle),
    cipherEncrypt: (request) =>
      whole(request, 'encrypt', (cipher) => {
        const isChosen = request.iv.length > 0 || cipher.ivLength === 0;
        if (isChosen) setIvOfOneShot(cipher, request.iv);
        const iv = isChosen ? Buffer.from(request.iv) : cipher.generateIv();
        return andThen(runWhole(cipher, request.data), (data) => ({ iv, data }));
      }),
    cipherDecrypt: (request) =>
      whole(request, 'decrypt', (cipher) => {
        setIvOfOneShot(cipher, request.iv);
        return andThen(runWhole(cipher, request.data), (data) => ({ data }));
      }),
  };
}
