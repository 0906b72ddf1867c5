import { expect, test } from '@jest/globals';
import { Alg, KeyType, startDeployment } from '../../../../deployments/api/index.js';
import { CLIENT_A, emptyManifest, scratchManifest } from '../../../../deployments/test/harness.js';
import { deriveUuid } from '../../../common/uuid.js';

const quiet = { log: () => {} };

function upstreamManifest(delegate = true) {
  const manifest = emptyManifest();
  const store = { compatible: 'trustwire,directory-store', path: 'objects' };
  manifest.services.its = { compatible: 'trustwire,internal-trusted-storage', store };
  manifest.services.crypto = { compatible: 'trustwire,crypto' };
  manifest.listeners.a.delegate = delegate;
  return scratchManifest(manifest);
}

function startProxy(upstream, properties = {}, services = {}) {
  const manifest = emptyManifest();
  manifest.services = {
    its: { compatible: 'trustwire,internal-trusted-storage-proxy', upstream, ...properties },
    crypto: { compatible: 'trustwire,crypto-proxy', upstream, ...properties },
    ...services,
  };
  return startDeployment(scratchManifest(manifest), quiet);
}

const addressOf = (file) => `unix:${file.replace('manifest.json', 'a.sock')}`;
const textOf = async (session, uid) => Buffer.from(await session.internalTrustedStorage.get(uid)).toString();

test("keeps its clients apart from each other, and from the upstream's own", async () => {
  await using upstream = await startDeployment(upstreamManifest(), quiet);
  await using proxy = await startProxy(upstream.addresses.a, { environment: 'worker' });
  const sessions = [proxy.connect('a'), proxy.connect('b'), upstream.connect('a'), upstream.connect('b')];
  for (const [index, session] of sessions.entries()) await session.internalTrustedStorage.set(1n, `${index}`);
  expect(await Promise.all(sessions.map((session) => textOf(session, 1n)))).toEqual(['0', '1', '2', '3']);
  expect(await textOf(upstream.connect(deriveUuid(CLIENT_A, CLIENT_A)), 1n)).toBe('0');
});

test('waits for an upstream that starts late or restarts, and its old handles are refused', async () => {
  const file = upstreamManifest();
  await using proxy = await startProxy(addressOf(file), { 'reconnect-ms': 30_000 });
  const session = proxy.connect('a');
  const early = session.internalTrustedStorage.set(1n, 'kept');
  const first = await startDeployment(file, quiet);
  await early;
  const key = await session.crypto.generateKey({
    type: KeyType.hmac(256),
    algorithm: Alg.hmac('sha256'),
    usage: ['sign'],
  });
  await first.stop();

  const reading = textOf(session, 1n);
  await using second = await startDeployment(file, quiet);
  expect(second.addresses.a).toBe(addressOf(file));
  expect(await reading).toBe('kept');
  await expect(session.crypto.mac(key, 'text')).rejects.toMatchObject({ code: 'INVALID_HANDLE' });
});

test('says why it cannot forward', async () => {
  const file = upstreamManifest(false);
  await using proxy = await startProxy(addressOf(file), { 'reconnect-ms': 0 });
  const failure = (text) => ({ code: 'COMMUNICATION_FAILURE', message: expect.stringContaining(text) });
  const session = proxy.connect('a');
  await expect(textOf(session, 1n)).rejects.toMatchObject(failure('Cannot connect to unix:'));
  await using upstream = await startDeployment(file, quiet);
  expect(upstream.addresses.a).toBe(addressOf(file));
  await expect(textOf(session, 1n)).rejects.toMatchObject(failure('set "delegate": true'));
  await expect(startProxy('tcp://host:1')).rejects.toThrow('write the address as unix:PATH');
});

test('stands in for a store', async () => {
  await using upstream = await startDeployment(upstreamManifest(), quiet);
  const crypto = { compatible: 'trustwire,crypto', 'key-store': '&its' };
  const ids = [];
  for (const id of [1, 2]) {
    await using proxy = await startProxy(upstream.addresses.a, {}, { crypto });
    const session = proxy.connect('a');
    await session.crypto.generateKey({
      id,
      type: KeyType.hmac(256),
      algorithm: Alg.hmac('sha256'),
      usage: ['sign'],
    });
    ids.push((await session.crypto.listKeys()).map((key) => key.id).filter((each) => each < 10));
  }
  expect(ids).toEqual([[1], [1, 2]]);
});
