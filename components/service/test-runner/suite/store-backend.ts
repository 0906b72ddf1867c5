import type { Caller } from '../../../../protocols/runtime/protocol.js';
import { secureStorageProtocol } from '../../../../protocols/service/secure-storage/generated/index.js';
import { silentLogger as log } from '../../../common/logger.js';
import { deriveUuid } from '../../../common/uuid.js';
import type { Reference } from '../../../config/kind.js';
import type { ServiceNode } from '../../../config/manifest.js';
import { ChannelCaller } from '../../../rpc/caller.js';
import { ProviderChannel } from '../../../rpc/provider-channel.js';
import { defineSecureSuite, type SecureTestContext, type TestContext } from '../../../testing/suite.js';
import { createProvider } from '../../secure-storage/provider/provider.js';
import { SECURE_STORE, type SecureStore } from '../../secure-storage/secure-store.js';
import extended from '../../secure-storage/suite/extended.js';
import objects from '../../secure-storage/suite/objects.js';

function storeProperty({ config }: ServiceNode): string | undefined {
  const entries = Object.entries(config as Record<string, Partial<Reference> | undefined>);
  return entries.find(([, value]) => value?.kind?.name === SECURE_STORE.name)?.[0];
}

/** Puts a provider over the service's own store, so that the storage suites hold it to the same rules. */
async function overStore(test: SecureTestContext): Promise<TestContext> {
  const store = await test.resolve<SecureStore>(storeProperty(test.subject.node) ?? 'store');
  const callerFor = (owner: string): Caller => {
    const provide = (): unknown => createProvider({ store, administrators: [], log }, owner);
    const channel = new ProviderChannel<unknown>(secureStorageProtocol, provide, owner, log);
    return new ChannelCaller(channel, secureStorageProtocol);
  };
  const [client, other] = ['first', 'second'].map((name) => deriveUuid(test.subject.context.identity, name));
  return { ...test, client, caller: callerFor(client), otherClient: () => callerFor(other) };
}

export default defineSecureSuite({
  group: 'secure-store-backend',
  services: [],
  fits: (node) => storeProperty(node) !== undefined,
  tests: Object.fromEntries(
    Object.entries({ ...objects.tests, ...extended.tests }).map(([name, check]) => [
      name,
      async (test: SecureTestContext) => check(await overStore(test)),
    ]),
  ),
});
