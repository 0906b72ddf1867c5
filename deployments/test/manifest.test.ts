import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import path from 'node:path';
import { resolvedTree } from '../../components/config/resolved-tree.js';
import { scratchFolder } from '../../components/testing/test/scratch.js';
import { startDeployment } from '../api/index.js';
import { loadManifest } from '../runtime/load-manifest.js';
import { CLIENT_A, PARTITION, referenceManifest, scratchManifest, trustwire } from './harness.js';

const CRYPTO_UUID = 'd9df52d5-16a2-4bb2-9aa4-d26d3b84e8c0';
const ITS_UUID = 'dc1eef48-b17a-4ccf-ac8b-dfcff7711b14';
const partitionsOf = (manifest) => manifest.devices['block-dev'].partitions;
const folder = scratchFolder({ 'root.key': Buffer.alloc(32, 1) });
const problemWith = (manifest) =>
  loadManifest(manifest, folder).then(
    () => 'none',
    (error) => `${error.code} ${error.message}`,
  );

function edited(edit) {
  const manifest = referenceManifest();
  edit(manifest);
  return manifest;
}

test.each([
  [
    'a dangling reference',
    (m) => (m.devices.cipher.backend = '&flsh'),
    /cipher\/backend: "&flsh" refers to no .*did you mean "&flash"/,
  ],
  [
    'a dangling client',
    (m) => (m.listeners.a.client = '&nobody-at-all'),
    /listeners\/a\/client: "&nobody-at-all" refers to no client/,
  ],
  [
    'circular devices',
    (m) => (m.devices.cipher.backend = '&block-dev'),
    /circular: \/devices\/cipher -> \/devices\/block-dev -> \/devices\/cipher/,
  ],
  [
    'a circle through a service',
    (m) => (m.devices.cipher.backend = '&block-storage'),
    /circular.*services\/block-storage/,
  ],
  [
    'a reference of the wrong kind',
    (m) => (m.services.crypto['key-store'] = '&flash'),
    /needs a secure-store, but \/devices\/flash is/,
  ],
  [
    'an unknown property',
    (m) => (m.devices.flash.block_size = 512),
    /flash: there is no property "block_size" \(did you mean "block-size"/,
  ],
  [
    'an unknown shared property',
    (m) => (m.services.crypto.enviroment = 'worker'),
    /did you mean "environment"/,
  ],
  [
    'an unknown nested property',
    (m) => (partitionsOf(m).data.ownr = '&a'),
    /partitions\/data: .*did you mean "owner"/,
  ],
  ['an unknown section', (m) => (m.service = {}), /no property "service" \(did you mean "services"/],
  [
    'an unknown component',
    (m) => (m.devices.flash.compatible = 'trustwire,file-blockstore'),
    /did you mean "trustwire,file-block-store"/,
  ],
  ['a missing property', (m) => delete m.listeners.a.path, /listeners\/a\/path: this property is required/],
  [
    'a missing reference',
    (m) => delete m.devices.cipher.backend,
    /cipher\/backend: this property is required/,
  ],
  [
    'a wrong word',
    (m) => (m.services.crypto.environment = 'thread'),
    /"thread" is not one of in-process, worker, process/,
  ],
  [
    'a service among the devices',
    (m) => (m.devices.more = m.services.crypto),
    /devices\/more: .* put it under "services"/,
  ],
  ['overlapping partitions', (m) => (partitionsOf(m).ps['start-lba'] = 4095), /overlap/],
  [
    'a partition past the device',
    (m) => (partitionsOf(m).data['end-lba'] = 16384),
    /partitions\/data.*16384/,
  ],
  ['a duplicate GUID', (m) => (partitionsOf(m).data.guid = PARTITION.its.toUpperCase()), /GUID/],
  [
    "a client with a service's UUID",
    (m) => (m.clients.b.uuid = ITS_UUID),
    /clients\/b: .* belongs to \/services\/internal-trusted-storage/,
  ],
  [
    'two clients with one UUID',
    (m) => (m.clients.b.uuid = CLIENT_A),
    /clients\/b: .* belongs to \/clients\/a/,
  ],
  [
    'a listener that speaks as a service',
    (m) => (m.listeners.b.client = '&crypto'),
    /listeners\/b\/client: this is the UUID of the service/,
  ],
  ['two listeners on one path', (m) => (m.listeners.b.path = './a.sock'), /same path/],
  [
    'two services with one UUID',
    (m) => (m.services.second = m.services.crypto),
    /services\/second: .* "uuid" of its own/,
  ],
  [
    'a device shared across environments',
    (m) =>
      (Object.assign(m.services['protected-storage'], { environment: 'worker' }).store.backend =
        '&block-dev'),
    /devices\/block-dev: this device is shared by .* different environments/,
  ],
  ['a missing module', (m) => (m.modules = ['absent.ts']), /Cannot load .*absent\.ts/],
])('%s is found', async (_name, edit, problem) => {
  expect(await problemWith(edited(edit))).toMatch(new RegExp(`^INVALID_MANIFEST [^]*${problem.source}`));
});

test('a secret written into the manifest is refused, and not repeated', async () => {
  const problem = await problemWith(edited((m) => (m.devices.cipher['root-key'] = 'c0ffee00c0ffee00')));
  expect([problem.includes('{"file": "PATH"}'), problem.includes('c0ffee')]).toEqual([true, false]);
});

test('any value in any place gives a manifest error or a valid manifest, never a crash', async () => {
  const placesIn = (value, at = []) =>
    typeof value === 'object'
      ? Object.keys(value).flatMap((key) => [[...at, key], ...placesIn(value[key], [...at, key])])
      : [];
  const values = fc.oneof(
    fc.jsonValue({ maxDepth: 2 }),
    fc.constantFrom('&a', '&crypto', '&flash', '&', -1, 0, 2 ** 53, []),
  );
  const property = fc.asyncProperty(
    fc.constantFrom(...placesIn(referenceManifest())),
    values,
    async (place, value) => {
      const manifest = edited(
        (m) => (place.slice(0, -1).reduce((node, key) => node[key], m)[place.at(-1)] = value),
      );
      expect(await problemWith(manifest)).toMatch(/^(none|INVALID_MANIFEST )/);
    },
  );
  await fc.assert(property, { seed: 3, numRuns: 300 });
});

describe('files as people save them', () => {
  const clean = JSON.stringify(referenceManifest(), null, 2);
  const treeOf = async (contents) => {
    const file = path.join(scratchFolder({ 'm.json': contents }), 'm.json');
    return resolvedTree(await loadManifest(file, folder));
  };

  test.each([
    ['a byte-order mark and CRLF', `\ufeff${clean.replaceAll('\n', '\r\n')}`],
    ['UTF-16', Buffer.from(`\ufeff${clean}`, 'utf16le')],
    ['big-endian UTF-16 with no mark', Buffer.from(clean, 'utf16le').swap16()],
    ['comments and trailing commas', `// top\n${clean.replace(/(["\d}])\n/g, '$1, /* note */\n')}`],
    [
      'upper-case GUIDs and names',
      clean.replace(/[0-9a-f-]{36}|trustwire,[a-z-]+|in-process/g, (text) => text.toUpperCase()),
    ],
    [
      'hexadecimal and bare 64-bit numbers',
      clean.replace('16384', '"0x4000"').replace('"0x1000000000000000"', '1152921504606846976'),
    ],
  ])('%s give the same tree', async (_name, contents) => {
    expect(await treeOf(contents)).toEqual(await treeOf(clean));
  });

  test.each([
    ['a syntax error', '{\n  "a": 1\n  "b": 2 }', /m\.json:3:3: this is not valid JSON \(comma expected\)/],
    ['an empty file', '', /not valid JSON/],
    ['a repeated key', '{ "devices": {}, "devices": {} }', /"devices" appears twice/],
    ['deep nesting', '['.repeat(100_000), /deeper than the limit of 64/],
    ['a huge file', ' '.repeat(5_000_000), /larger than the limit/],
    [
      'a legacy code page',
      Buffer.from('{\n"description": "caf\xe9" }', 'latin1'),
      /m\.json:2: .* save the file as UTF-8/,
    ],
  ])('%s is refused with its cause', async (_name, contents, cause) => {
    await expect(treeOf(contents)).rejects.toThrow(cause);
  });
});

test('check prints the resolved tree, as text and as JSON', async () => {
  const file = scratchManifest();
  const [text, json] = await Promise.all([trustwire(['check', file]), trustwire(['check', file, '--json'])]);
  expect(text).toMatchObject({ status: 0, stdout: expect.stringContaining(`uuid: ${CRYPTO_UUID}`) });
  expect(JSON.parse(json.stdout)).toMatchObject({
    devices: {
      flash: { path: path.join(path.dirname(file), 'state/flash.img') },
      'block-dev': { partitions: { its: { owner: ITS_UUID } } },
    },
    services: {
      crypto: { uuid: CRYPTO_UUID, 'key-store': '&internal-trusted-storage' },
      'protected-storage': { store: { backend: '&block-storage' } },
    },
  });
});

test('a service that restricts its clients still serves the services that refer to it', async () => {
  const manifest = edited((m) => (m.services['block-storage'].clients = []));
  await using deployment = await startDeployment(scratchManifest(manifest));
  const session = deployment.connect();
  await session.protectedStorage.set(1n, 'kept');
  await expect(session.blockStorage.list()).rejects.toMatchObject({ code: 'RPC_ACCESS_DENIED' });
  expect(() => deployment.connect(ITS_UUID)).toThrow('UUID of a service');
});
