import { andThen, type Awaitable } from '../../../common/awaitable.js';
import { TrustwireError } from '../../../common/error.js';
import type { Key } from '../backend/key.js';
import { USAGE } from '../backend/psa/key-policy.js';
import { KEY_TYPE } from '../backend/psa/key-type.js';
import { fromAttributes, type KeyProperties } from '../key-store/key-properties.js';
import { type Connection, type Handlers, wiping } from './connection.js';
import { keyReply } from './key-management.js';

const SECRET_TYPES: number[] = [KEY_TYPE.DERIVE, KEY_TYPE.RAW_DATA, KEY_TYPE.HMAC, KEY_TYPE.PASSWORD];

/** A shared secret is biased, so it can feed a derivation but cannot be a cipher's key. */
export function keepSharedSecret(
  { keys, backend }: Connection,
  wanted: KeyProperties,
  agree: () => Awaitable<Uint8Array>,
): Awaitable<number> {
  if (!SECRET_TYPES.includes(wanted.type)) {
    const message =
      'A shared secret becomes a key of type derive, raw, hmac or password; derive others from it.';
    throw new TrustwireError('INVALID_ARGUMENT', message);
  }
  const make = (): Awaitable<Key> => wiping(agree(), (secret) => backend.importKey(wanted, secret));
  return keys.create(wanted, 'agreed', make);
}

export function agreementHandlers(connection: Connection): Handlers<'rawKeyAgreement' | 'keyAgreement'> {
  const { backend } = connection;
  return {
    rawKeyAgreement: (request) =>
      connection.withKey(request, USAGE.DERIVE, (key, algorithm) =>
        andThen(backend.agree(key.material, algorithm, request.peerKey), (secret) => ({ secret })),
      ),
    keyAgreement(request) {
      const wanted = fromAttributes(request.attributes);
      const id = connection.withKey(
        request,
        USAGE.DERIVE,
        (key, algorithm) =>
          keepSharedSecret(connection, wanted, () => backend.agree(key.material, algorithm, request.peerKey)),
        [wanted.id],
      );
      return keyReply(id);
    },
  };
}
