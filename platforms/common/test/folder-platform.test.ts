import { afterAll, describe, expect, test } from '@jest/globals';
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { silentLogger } from '../../../components/common/logger.js';
import { RealClock, VirtualClock } from '../../../components/platform/clock.js';
import { platformSmokeSuite } from '../../../components/platform/suite/smoke-suite.js';
import { testWith } from '../../../components/testing/test/outside-programs.js';
import { scratchFolder } from '../../../components/testing/test/scratch.js';
import { FolderPlatform } from '../folder-platform.js';

const hex = (bytes) => Buffer.from(bytes).toString('hex');
const opened = [];
afterAll(() => Promise.all(opened.map((platform) => platform.close())));

function platformAt(stateDirectory = path.join(scratchFolder(), 'state'), options = {}) {
  opened.push(new FolderPlatform({ stateDirectory, log: silentLogger, ...options }));
  return opened.at(-1);
}

async function booted(...args) {
  const platform = platformAt(...args);
  await platform.init();
  return platform;
}

const fileOf = (platform, ...names) => path.join(platform.stateDirectory, 'platform', ...names);

function damage(file, offset) {
  const bytes = fs.readFileSync(file);
  bytes[offset] ^= 1;
  fs.writeFileSync(file, bytes);
  return bytes;
}

const smoke = platformSmokeSuite({ destructive: true });
const REGIONS = [
  { name: 'secure-ram', start: 0x100, size: 0x100 },
  { name: 'shared-ram', start: 0x200, size: 0x10 },
];

describe.each([RealClock, VirtualClock])('the smoke suite on a %p', (Clock) => {
  const platform = platformAt(undefined, { clock: new Clock(), readMemoryMap: () => REGIONS });
  test.each(Object.entries(smoke))('%s', (_name, check) => check(platform));
});

test.each([
  ['gives entropy that does not repeat', { entropy: (length) => Buffer.alloc(length) }],
  ['guards each memory region, and maps nothing else', { checkMemory: () => true }],
  ['takes a log line, and announces reset and halt', { halt() {} }],
])('the check "%s" fails a faulty port', async (name, fault) => {
  await expect(smoke[name](Object.assign(platformAt(), fault))).rejects.toMatchObject({
    code: 'ERR_ASSERTION',
  });
});

describe('the hardware unique key', () => {
  test('is private, differs between devices, and is made by init alone', async () => {
    const platform = platformAt();
    platform.counter('unused');
    expect(fs.existsSync(platform.stateDirectory)).toBe(false);
    await platform.init();
    expect(
      [platform.stateDirectory, fileOf(platform, 'huk')].map((file) => fs.statSync(file).mode & 0o777),
    ).toEqual([0o700, 0o600]);
    expect(hex(platform.deriveKey('a', 32))).not.toBe(hex((await booted()).deriveKey('a', 32)));
  });

  test('is never replaced when damaged, or when lost from a device in use', async () => {
    const platform = await booted();
    await platform.counter('c').advanceTo(1n);
    const damaged = damage(fileOf(platform, 'huk'), 20);
    await expect(booted(platform.stateDirectory)).rejects.toMatchObject({ code: 'DATA_CORRUPT' });
    expect(hex(fs.readFileSync(fileOf(platform, 'huk')))).toBe(hex(damaged));
    fs.rmSync(fileOf(platform, 'huk'));
    await expect(booted(platform.stateDirectory)).rejects.toThrow('restore it');
  });

  testWith('openssl')('derives as OpenSSL does, however the given key was saved', async () => {
    const key = Buffer.alloc(32, 0xa7);
    const info = createHash('sha256').update('context').digest('hex');
    const options = ['digest:SHA256', `hexkey:${hex(key)}`, 'salt:label', `hexinfo:${info}`].flatMap(
      (option) => ['-kdfopt', option],
    );
    const expected = hex(execFileSync('openssl', ['kdf', '-binary', '-keylen', '40', ...options, 'HKDF']));
    const files = {
      raw: key,
      text: `${hex(key).toUpperCase()}\r\n`,
      wide: Buffer.from(`\ufeff${hex(key)}\r\n`, 'utf16le'),
    };
    const folder = scratchFolder({ ...files, short: 'secret' });
    const withKey = (name) => booted(undefined, { huk: { file: path.join(folder, name) } });
    for (const name of Object.keys(files))
      expect(hex((await withKey(name)).deriveKey('label', 40, Buffer.from('context')))).toBe(expected);
    await expect(withKey('short')).rejects.toThrow('has 6 bytes');
  });
});

describe('counters', () => {
  test('a write torn at any byte leaves the old value or the new one', async () => {
    const platform = await booted();
    const [counter, file] = [platform.counter('c'), fileOf(platform, 'counters', 'c')];
    await counter.advanceTo(1n);
    for (const [older, newer] of [
      [1n, 2n],
      [2n, 2n ** 63n],
      [2n ** 63n, 2n ** 64n - 1n],
    ]) {
      const before = fs.readFileSync(file);
      await counter.advanceTo(newer);
      const after = fs.readFileSync(file);
      const start = after.findIndex((byte, index) => byte !== before[index]) & ~4095;
      const seen = new Set();
      for (let cut = start; cut <= start + 24; cut++) {
        fs.writeFileSync(file, Buffer.concat([after.subarray(0, cut), before.subarray(cut)]));
        seen.add(String(await counter.read()));
      }
      expect([...seen]).toEqual([String(older), String(newer)]);
    }
    await expect(counter.advanceTo(2n ** 64n)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
    fs.writeFileSync(file, '');
    await expect(counter.read()).rejects.toMatchObject({ code: 'DATA_CORRUPT' });
  });

  test('names stay apart, and inside the folder', async () => {
    const platform = await booted();
    const names = ['a', 'A', '../a', '%41', 'é/..'];
    await Promise.all(names.map((name, index) => platform.counter(name).advanceTo(BigInt(index + 1))));
    for (const [index, name] of names.entries())
      expect(Number(await platform.counter(name).read())).toBe(index + 1);
    expect(fs.readdirSync(fileOf(platform, 'counters'))).toHaveLength(names.length);
  });
});

test('two instances are one piece of hardware', async () => {
  const first = await booted();
  const both = [first, platformAt(first.stateDirectory)];
  const attempts = await Promise.allSettled(
    both.map(({ otp }, index) => otp.program('Serial №', Buffer.of(index))),
  );
  expect(attempts.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
  await Promise.allSettled([first.advanceLifecycle('secured'), both[1].advanceLifecycle('provisioning')]);
  await first.counter('c').advanceTo(5n);
  await first.flash.protect(4096, 4096);
  expect([
    await both[1].otp.names(),
    await both[1].lifecycle(),
    Number(await both[1].counter('c').read()),
  ]).toEqual([['Serial №'], 'secured', 5]);
  expect(hex(await both[1].bootSeed())).toBe(hex(await first.bootSeed()));
  await both[1].flash.program(0, Buffer.alloc(8));
  await expect(both[1].flash.erase(0, 8192)).rejects.toMatchObject({ code: 'NOT_PERMITTED' });
  expect(hex(await first.flash.read(7, 2))).toBe('00ff');
});

test("a slot's file hides its key, and serves no other slot", async () => {
  const [platform, key] = [await booted(), Buffer.alloc(32, 0x42)];
  await platform.keySlots.program('one', 'hmac-sha256', key);
  expect(fs.readFileSync(fileOf(platform, 'key-slots', 'one')).includes(key.subarray(0, 8))).toBe(false);
  fs.copyFileSync(fileOf(platform, 'key-slots', 'one'), fileOf(platform, 'key-slots', 'two'));
  await expect(platform.keySlots.sign('two', key)).rejects.toMatchObject({ code: 'INVALID_SIGNATURE' });
  await expect(platform.keySlots.program('zero', 'ecdsa-p256', Buffer.alloc(32))).rejects.toMatchObject({
    code: 'INVALID_ARGUMENT',
  });
});

test('state in version 1 of each format opens', async () => {
  const folder = scratchFolder();
  fs.cpSync(fileURLToPath(new URL('fixtures/version-1', import.meta.url)), path.join(folder, 'platform'), {
    recursive: true,
  });
  const platform = await booted(folder);
  expect([await platform.lifecycle(), Number(await platform.counter('boots').read())]).toEqual([
    'provisioning',
    7,
  ]);
  expect(String(await platform.otp.read('serial'))).toBe('TW-0001');
  // RFC 4231, test case 1.
  expect(hex(await platform.keySlots.sign('mac', Buffer.from('Hi There')))).toBe(
    'b0344c61d8db38535ca8afceaf0bf12b881dc200c9833da726e9376c2e32cff7',
  );
});
