import { andThen } from '../../../common/awaitable.js';
import { USAGE } from '../backend/psa/key-policy.js';
import type { Connection, Handlers } from './connection.js';

const outputReply = (output: Uint8Array): { output: Uint8Array } => ({ output });

export function asymmetricEncryptionHandlers(connection: Connection): Handlers<`asymmetric${string}`> {
  const { backend } = connection;
  return {
    asymmetricEncrypt: (request) =>
      connection.withKey(request, USAGE.ENCRYPT, (key, algorithm) =>
        andThen(backend.asymmetricEncrypt(key.material, algorithm, request.input, request.salt), outputReply),
      ),
    asymmetricDecrypt: (request) =>
      connection.withKey(request, USAGE.DECRYPT, (key, algorithm) =>
        andThen(backend.asymmetricDecrypt(key.material, algorithm, request.input, request.salt), outputReply),
      ),
  };
}
