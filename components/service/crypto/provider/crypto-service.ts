import type { CryptoProvider } from '../../../../protocols/service/crypto/generated/index.js';
import type { Context } from '../../../config/component.js';
import type { ProviderFactory } from '../../../rpc/session.js';
import type { SecureStore } from '../../secure-storage/secure-store.js';
import type { CryptoBackend } from '../backend/backend.js';
import { type BuiltInKey, deriveBuiltInKey } from '../key-store/built-in-keys.js';
import { KeyCache } from '../key-store/key-cache.js';
import { KeyDirectory } from '../key-store/key-directory.js';
import { administrationHandlers } from './administration.js';
import { aeadHandlers } from './aead.js';
import { agreementHandlers } from './agreement.js';
import { asymmetricEncryptionHandlers } from './asymmetric-encryption.js';
import { capabilityHandlers } from './capabilities.js';
import { cipherHandlers } from './cipher.js';
import { type ClientLimits, Clients } from './clients.js';
import { Connection } from './connection.js';
import { derivationHandlers } from './derivation.js';
import { hashHandlers } from './hash.js';
import { keyManagementHandlers } from './key-management.js';
import { keyWrapHandlers } from './key-wrap.js';
import { macHandlers } from './mac.js';
import { type ModuleName, switchedOff } from './modules.js';
import { pakeHandlers } from './pake.js';
import { randomHandlers } from './random.js';
import { signatureHandlers } from './signature.js';

export interface CryptoServiceSetup {
  readonly backend: CryptoBackend;
  readonly store: SecureStore | undefined;
  readonly limits: ClientLimits;
  readonly cachedKeys: number;
  readonly builtInKeys: readonly BuiltInKey[];
  readonly disabledModules: readonly ModuleName[];
  readonly administrators: readonly string[];
}

export function createCryptoService(
  { backend, store, limits, cachedKeys, builtInKeys, disabledModules, administrators }: CryptoServiceSetup,
  context: Pick<Context, 'identity' | 'platform' | 'log' | 'onStop'>,
): ProviderFactory<CryptoProvider> {
  const { identity, platform, log } = context;
  const clients = new Clients({
    ...limits,
    directory: store && new KeyDirectory(store, identity),
    cache: new KeyCache(cachedKeys),
    log,
    builtInKeys,
    deriveBuiltIn: (key, client) => deriveBuiltInKey(key, { client, service: identity }, platform, backend),
  });
  context.onStop(() => backend.close());
  context.onStop(() => clients.wipe());

  function module<Handlers extends object>(name: ModuleName, handlers: Handlers): Handlers {
    if (!disabledModules.includes(name)) return handlers;
    const refuse = (): never => {
      throw switchedOff(name);
    };
    return Object.fromEntries(Object.keys(handlers).map((call) => [call, refuse])) as Handlers;
  }

  return (session) => {
    const connection = new Connection(clients.enter(session.client), backend, log);
    session.onClose(() => {
      connection.operations.abortAll();
      clients.leave(session.client);
    });
    return {
      ...module('key-management', keyManagementHandlers(connection)),
      ...module('random', randomHandlers(connection)),
      ...module('hash', hashHandlers(connection)),
      ...module('mac', macHandlers(connection)),
      ...module('cipher', cipherHandlers(connection)),
      ...module('aead', aeadHandlers(connection)),
      ...module('signature', signatureHandlers(connection)),
      ...module('asymmetric-encryption', asymmetricEncryptionHandlers(connection)),
      ...module('agreement', agreementHandlers(connection)),
      ...module('derivation', derivationHandlers(connection, !disabledModules.includes('agreement'))),
      ...module('key-wrap', keyWrapHandlers(connection)),
      ...module('pake', pakeHandlers(connection)),
      ...capabilityHandlers(backend, disabledModules, limits),
      ...administrationHandlers(connection, clients, administrators),
    };
  };
}
