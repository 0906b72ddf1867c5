import { describe, expect, test } from '@jest/globals';
import { execFileSync } from 'node:child_process';
import { createHash, createHmac, hkdfSync, pbkdf2Sync } from 'node:crypto';
import { testWith } from '../../../../testing/test/outside-programs.js';
import { LIMITS } from '../limits.js';
import { Alg, KeyType } from '../psa/builders.js';
import { DERIVATION_STEP as STEP } from '../psa/steps.js';
import { bytes, expectStatus, hex, nobleOnly, nodeOnly, sample, usual } from './backends.js';

const [secret, salt, info] = [sample(32), sample(13), sample(10)];

async function start(algorithm, inputs, backend = usual) {
  const operation = await backend.derivation(algorithm);
  for (const [step, value] of Object.entries(inputs)) {
    if (step === 'COST') operation.inputInteger(STEP.COST, value);
    else operation.inputBytes(STEP[step], value);
  }
  return operation;
}

async function read(operation, ...lengths) {
  let output = '';
  for (const length of lengths) output += hex(await operation.outputBytes(length));
  return output;
}

describe.each([
  ['node', nodeOnly],
  ['noble', nobleOnly],
])('by %s', (_name, backend) => {
  test('HKDF, whole and in halves, equals OpenSSL', async () => {
    const expected = hex(hkdfSync('sha256', secret, salt, info, 100));
    const whole = await start(Alg.hkdf('sha256'), { INFO: info, SALT: salt, SECRET: secret }, backend);
    expect(await read(whole, 1, 0, 40, 59)).toBe(expected);
    const extracted = await read(
      await start(Alg.hkdfExtract('sha256'), { SALT: salt, SECRET: secret }, backend),
      7,
      25,
    );
    expect(extracted).toBe(createHmac('sha256', salt).update(secret).digest('hex'));
    expect(
      await read(
        await start(Alg.hkdfExpand('sha256'), { SECRET: bytes(extracted), INFO: info }, backend),
        100,
      ),
    ).toBe(expected);
    expect(await read(await start(Alg.hkdf('sha1'), { SECRET: secret, INFO: info }, backend), 5100)).toBe(
      hex(hkdfSync('sha1', secret, '', info, 5100)),
    );
  });

  test.each([2, 2000])('PBKDF2 at cost %i, with a salt in two parts, equals OpenSSL', async (COST) => {
    const operation = await start(Alg.pbkdf2Hmac('sha256'), { COST, SALT: salt.subarray(0, 5) }, backend);
    operation.inputBytes(STEP.SALT, salt.subarray(5));
    operation.inputKey(STEP.PASSWORD, await backend.importKey(KeyType.password(), secret));
    expect(await read(operation, 10, 30, 30)).toBe(hex(pbkdf2Sync(secret, salt, COST, 70, 'sha256')));
  });
});

test('PBKDF2 with AES-CMAC gives the PSKc of the Thread specification, section 8.4.1.2.2', async () => {
  const SALT = Buffer.concat([Buffer.from('Thread'), bytes('0001020304050607'), Buffer.from('Test Network')]);
  const operation = await start(Alg.pbkdf2AesCmac, {
    COST: 16384,
    SALT,
    PASSWORD: Buffer.from('12SECRETPASSWORD34'),
  });
  expect(await read(operation, 16)).toBe('c3f59368445a1b6106be420a706d4cc9');
});

testWith('openssl')('the TLS 1.2 derivations match the openssl program', async () => {
  const LABEL = Buffer.from('master secret');
  function prf(key, length) {
    const options = ['digest:SHA384', `hexsecret:${key}`, `hexseed:${hex(LABEL)}${hex(salt)}`].flatMap(
      (option) => ['-kdfopt', option],
    );
    return hex(execFileSync('openssl', ['kdf', '-binary', '-keylen', `${length}`, ...options, 'TLS1-PRF']));
  }
  const psk = Alg.tls12PskToMs('sha384');
  expect(await read(await start(Alg.tls12Prf('sha384'), { SEED: salt, SECRET: secret, LABEL }), 50, 99)).toBe(
    prf(hex(secret), 149),
  );
  expect(await read(await start(psk, { SEED: salt, SECRET: secret, LABEL }), 48)).toBe(
    prf(`0020${'00'.repeat(32)}0020${hex(secret)}`, 48),
  );
  expect(await read(await start(psk, { SEED: salt, OTHER_SECRET: info, SECRET: secret, LABEL }), 48)).toBe(
    prf(`000a${hex(info)}0020${hex(secret)}`, 48),
  );
});

test('an agreement feeds its secret to the derivation', async () => {
  const [ours, theirs] = [
    await usual.generateKey(KeyType.ecc('x25519')),
    await usual.generateKey(KeyType.ecc('x25519')),
  ];
  const peerKey = await usual.exportPublicKey(theirs);
  const operation = await start(Alg.keyAgreement(Alg.ecdh, Alg.hkdf('sha256')), { INFO: info });
  await operation.inputAgreement(STEP.SECRET, ours, peerKey);
  expect(await read(operation, 32)).toBe(
    hex(hkdfSync('sha256', await usual.agree(ours, Alg.ecdh, peerKey), '', info, 32)),
  );
  const plain = await usual.derivation(Alg.hkdf('sha256'));
  await expectStatus('INVALID_ARGUMENT', () => plain.inputAgreement(STEP.SECRET, ours, peerKey));
});

test('the J-PAKE premaster secret is the hash of the x coordinate', async () => {
  const operation = await start(Alg.tls12EcjpakeToPms, { SECRET: Buffer.concat([bytes('04'), sample(64)]) });
  expect(await read(operation, 32)).toBe(
    createHash('sha256').update(sample(64).subarray(0, 32)).digest('hex'),
  );
});

test('capacity only shrinks, and a read past it empties it', async () => {
  const operation = await start(Alg.hkdf('sha256'), { SECRET: secret, INFO: info });
  expect(operation.capacity).toBe(255 * 32);
  operation.setCapacity(42);
  await expectStatus('INVALID_ARGUMENT', () => operation.setCapacity(43));
  await read(operation, 40);
  expect(operation.capacity).toBe(2);
  await expectStatus('INSUFFICIENT_DATA', () => operation.outputBytes(3));
  expect(operation.capacity).toBe(0);
});

test('keys are drawn from the output as the specification says for each type', async () => {
  const stream = Buffer.from(hkdfSync('sha256', secret, '', info, 66));
  const derive = async (spec) =>
    Buffer.from(
      (await (await start(Alg.hkdf('sha256'), { SECRET: secret, INFO: info })).outputKey(spec)).data,
    );
  const value = (data) => BigInt(`0x${hex(data)}`);
  expect(hex(await derive(KeyType.aes(128)))).toBe(hex(stream.subarray(0, 16)));
  expect(hex(await derive(KeyType.ecc('ed448')))).toBe(hex(stream.subarray(0, 57)));
  expect(value(await derive(KeyType.ecc('secp521r1')))).toBe((value(stream) % 2n ** 521n) + 1n);
  const x25519 = await derive(KeyType.ecc('x25519'));
  expect([x25519[0], x25519[31]]).toEqual([stream[0] & 248, (stream[31] & 127) | 64]);
  for (const [index, byte] of (await derive(KeyType.des(192))).entries()) {
    expect([byte >> 1, byte.toString(2).replaceAll('0', '').length % 2]).toEqual([stream[index] >> 1, 1]);
  }
  await expectStatus('NOT_SUPPORTED', () => derive(KeyType.rsa(2048)));
  await expectStatus('INVALID_ARGUMENT', () => derive(KeyType.publicOf(KeyType.ecc('secp256r1'))));
});

const pbkdf2 = Alg.pbkdf2Hmac('sha256');

test.each([
  ['BAD_STATE', 'a salt after the secret', Alg.hkdf('sha256'), { SECRET: secret, SALT: salt, INFO: info }],
  ['BAD_STATE', 'output before the info', Alg.hkdf('sha256'), { SECRET: secret }],
  ['BAD_STATE', 'an extraction without salt', Alg.hkdfExtract('sha256'), { SECRET: secret }],
  ['BAD_STATE', 'a salt before the cost', pbkdf2, { SALT: salt, COST: 1, PASSWORD: secret }],
  ['INVALID_ARGUMENT', 'a step of another algorithm', Alg.hkdf('sha256'), { LABEL: info }],
  ['INVALID_ARGUMENT', 'a short key to expand', Alg.hkdfExpand('sha256'), { SECRET: salt }],
  ['INVALID_ARGUMENT', 'a long PSK', Alg.tls12PskToMs('sha256'), { SEED: salt, SECRET: sample(129) }],
  ['INVALID_ARGUMENT', 'part of a premaster secret', Alg.tls12EcjpakeToPms, { SECRET: Buffer.alloc(65, 4) }],
  ['INVALID_ARGUMENT', 'a cost of 0', pbkdf2, { COST: 0 }],
  ['INVALID_ARGUMENT', 'a raw agreement', Alg.ecdh, {}],
  ['NOT_SUPPORTED', 'too high a cost', pbkdf2, { COST: 2n ** 63n }],
  [
    'NOT_SUPPORTED',
    'too much work',
    pbkdf2,
    { COST: LIMITS.maxPbkdf2HmacWork, SALT: salt, PASSWORD: secret },
  ],
  [
    'NOT_SUPPORTED',
    'too long an input',
    Alg.hkdf('sha256'),
    { INFO: sample(LIMITS.maxDerivationInputBytes + 1) },
  ],
])('%s for %s', async (status, _name, algorithm, inputs) => {
  await expectStatus(status, async () => read(await start(algorithm, inputs), algorithm === pbkdf2 ? 33 : 1));
});

test('a step takes only keys of its types', async () => {
  const operation = await usual.derivation(Alg.hkdf('sha256'));
  const key = await usual.importKey(KeyType.aes(), secret);
  await expectStatus('INVALID_ARGUMENT', () => operation.inputKey(STEP.SECRET, key));
});
