import { expect } from '@jest/globals';
import { execFileSync, spawnSync } from 'node:child_process';
import { createPublicKey } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { testIf } from '../../../testing/test/outside-programs.js';
import { verifyAttestationToken } from '../token/verify-token.js';

const PYTHON = '/usr/bin/python3';
const test = testIf(
  spawnSync(PYTHON, ['-c', 'import cbor2, cryptography']).status === 0,
  'python3-cbor2 and python3-cryptography',
);

const bytes = (value, count) => `h'${Buffer.alloc(count, value).toString('hex')}`;
const INSTANCE = `h'01${'02'.repeat(32)}`;
const COMPONENT = { 1: 'BL', 2: bytes(3, 32), 4: '1.2.3', 5: bytes(4, 32) };
const CLAIMS = {
  265: 'tag:psacertified.org,2023:psa#tfm',
  10: bytes(1, 48),
  256: INSTANCE,
  2394: -5,
  2395: 0x3007,
  2396: bytes(0, 32),
  2399: [COMPONENT],
};
const LEGACY = {
  '-75008': bytes(1, 48),
  '-75009': INSTANCE,
  '-75001': -5,
  '-75002': 0x3007,
  '-75003': bytes(0, 32),
  '-75007': 1,
};

function make(...cases) {
  const input = JSON.stringify(cases.map((entry) => ({ algorithm: -7, claims: CLAIMS, ...entry })));
  const output = execFileSync(PYTHON, [fileURLToPath(new URL('fixtures/make-tokens.py', import.meta.url))], {
    input,
  });
  return JSON.parse(output).map(({ token, key }) => ({ token: Buffer.from(token, 'hex'), key }));
}

const outcomeOf = (token, expected) =>
  verifyAttestationToken(token, expected).then(
    () => 'accepted',
    ({ code }) => code,
  );

test('accepts each algorithm and profile, and claims that it does not know', async () => {
  const made = make(
    ...[-7, -35, -36, 5, 6, 7].map((algorithm) => ({ algorithm })),
    { claims: LEGACY },
    { claims: { ...CLAIMS, 99999: 'tagged' } },
  );
  for (const { token, key } of made) {
    const claims = await verifyAttestationToken(token, {
      key,
      challenge: Buffer.alloc(48, 1),
      lifecycle: 'secured',
      clientId: -5,
    });
    expect(claims).toMatchObject({ lifecycle: 'secured', lifecycleMinor: 7, clientId: -5 });
  }
  expect((await verifyAttestationToken(made[0].token, made[0])).softwareComponents).toMatchObject([
    { type: 'BL', version: '1.2.3' },
  ]);
  expect([await outcomeOf(made[3].token, made[0]), await outcomeOf(made[0].token, made[1])]).toEqual([
    'INVALID_SIGNATURE',
    'INVALID_SIGNATURE',
  ]);
});

test("refuses a well-signed token that breaks RFC 9783's rules", async () => {
  const missing = Object.keys(CLAIMS).map((key) => ({ [key]: undefined }));
  const malformed = [
    { 10: bytes(1, 31) },
    { 10: [bytes(1, 32)] },
    { 256: bytes(2, 33) },
    { 2394: 0 },
    { 2395: 0x3100 },
    { 2395: 0x7000 },
    { 2395: -1 },
    { 268: bytes(0, 7) },
    { 265: 'other' },
    { 2399: [] },
    { 2399: [1] },
  ];
  const components = [2, 5].map((key) => ({ 2399: [{ ...COMPONENT, [key]: undefined }] }));
  const cases = [...missing, ...malformed, ...components].map((change) => ({
    claims: { ...CLAIMS, ...change },
  }));
  const outcomes = await Promise.all(
    make(...cases, { header: { 2: [99] } }).map(({ token, key }) => outcomeOf(token, { key })),
  );
  expect(outcomes).toEqual([...cases.map(() => 'INVALID_ARGUMENT'), 'NOT_SUPPORTED']);
});

test('refuses any change, another expectation, and noise', async () => {
  const [{ token, key: pem }] = make({});
  const key = createPublicKey(pem);
  const changed = [...token.keys()].map((at) =>
    token.map((byte, index) => (index === at ? byte ^ (1 << (at % 8)) : byte)),
  );
  const noise = [
    Buffer.concat([token, Buffer.of(0)]),
    token.subarray(1),
    Buffer.alloc(60000, 0x81),
    Buffer.alloc(70000),
    ...fc.sample(fc.uint8Array(), { seed: 1 }),
  ];
  const outcomes = new Set(
    await Promise.all([...changed, ...noise].map((candidate) => outcomeOf(candidate, { key }))),
  );
  expect([...outcomes].sort()).toEqual(['INVALID_ARGUMENT', 'INVALID_SIGNATURE', 'NOT_SUPPORTED']);
  const others = [{ challenge: Buffer.alloc(48) }, { lifecycle: 'provisioning' }, { clientId: 5 }];
  expect(await Promise.all(others.map((other) => outcomeOf(token, { key, ...other })))).toEqual([
    'INVALID_SIGNATURE',
    'NOT_PERMITTED',
    'NOT_PERMITTED',
  ]);
});

test('takes a key in every form that files hold', async () => {
  const [{ token, key: pem }] = make({});
  const der = createPublicKey(pem).export({ type: 'spki', format: 'der' });
  const texts = [
    pem.replaceAll('\n', '\r\n'),
    JSON.stringify(createPublicKey(pem).export({ format: 'jwk' })),
    `${der.toString('hex', 26)}\n`,
  ];
  const saved = texts.flatMap((text) => [
    Buffer.from(`\ufeff${text}`),
    Buffer.from(text),
    Buffer.from(text, 'utf16le'),
  ]);
  for (const key of [der, der.subarray(26), ...texts, ...saved])
    expect(await outcomeOf(token, { key })).toBe('accepted');
  expect(await outcomeOf(token, { key: 'no key' })).toBe('INVALID_ARGUMENT');
});
