import assert from 'node:assert/strict';
import { createHmac, createPublicKey, randomBytes, verify } from 'node:crypto';
import { NO_BYTES, toHex } from '../../common/bytes.js';
import { assertFails } from '../../testing/suite.js';
import { generateP256Scalar, p256KeyFrom } from '../p256-key.js';
import type { SmokeCheck } from './smoke-suite.js';

export const destructiveChecks: Record<string, SmokeCheck> = {
  async 'moves a counter only forward, across a reset'(platform) {
    const value = (await platform.counter('smoke').read()) + 2n;
    await platform.counter('smoke').advanceTo(value);
    await platform.counter('smoke').advanceTo(value);
    await platform.init();
    await assertFails(platform.counter('smoke').advanceTo(value - 1n), 'INVALID_ARGUMENT');
    assert.equal(await platform.counter('smoke').read(), value);
  },
  async 'erases and programs flash by the rules of NOR'(platform) {
    const { flash } = platform;
    const [sector, data] = [flash.size - flash.sectorSize, Buffer.alloc(flash.programUnit, 0x5a)];
    await flash.erase(sector, flash.sectorSize);
    assert.ok((await flash.read(sector, flash.sectorSize)).every((byte) => byte === 0xff));
    await flash.program(sector, data);
    await flash.flush();
    await assertFails(flash.program(sector, Buffer.alloc(flash.programUnit, 0xa5)), 'STORAGE_FAILURE');
    await assertFails(flash.erase(sector + 1, flash.sectorSize - 1), 'INVALID_ARGUMENT');
    await flash.protect(sector, flash.sectorSize);
    await assertFails(flash.erase(sector, flash.sectorSize), 'NOT_PERMITTED');
    await platform.init();
    assert.ok(data.equals(await flash.read(sector, data.length)));
    await flash.erase(sector, flash.sectorSize);
  },
  async 'programs an OTP field once'(platform) {
    const value = randomBytes(8);
    assert.equal(await platform.otp.read('smoke'), undefined);
    await platform.otp.program('smoke', value);
    await platform.init();
    await assertFails(platform.otp.program('smoke', randomBytes(8)), 'NOT_PERMITTED');
    assert.ok(value.equals((await platform.otp.read('smoke')) ?? NO_BYTES));
    assert.ok((await platform.otp.names()).includes('smoke'));
  },
  async 'uses the key of a slot for its algorithm alone'({ keySlots }) {
    const [secret, scalar, message] = [randomBytes(32), generateP256Scalar(), randomBytes(100)];
    await assertFails(keySlots.sign('smoke-mac', message), 'DOES_NOT_EXIST');
    await keySlots.program('smoke-mac', 'hmac-sha256', secret);
    await keySlots.program('smoke-sign', 'ecdsa-p256', scalar);
    await keySlots.program('smoke-derive', 'hkdf-sha256');
    await assertFails(keySlots.program('smoke-mac', 'hmac-sha256'), 'NOT_PERMITTED');
    assert.equal(
      toHex(await keySlots.sign('smoke-mac', message)),
      createHmac('sha256', secret).update(message).digest('hex'),
    );
    const key = createPublicKey(p256KeyFrom(scalar).privateKey);
    assert.ok(
      verify(
        'sha256',
        message,
        { key, dsaEncoding: 'ieee-p1363' },
        await keySlots.sign('smoke-sign', message),
      ),
    );
    assert.equal((await keySlots.deriveKey('smoke-derive', 'smoke', 16)).length, 16);
    await assertFails(keySlots.deriveKey('smoke-mac', 'smoke', 16), 'NOT_PERMITTED');
    await assertFails(keySlots.sign('smoke-derive', message), 'NOT_PERMITTED');
  },
  async 'moves the lifecycle only forward, and closes the key slots on the way'(platform) {
    await platform.advanceLifecycle('secured');
    await platform.init();
    await assertFails(platform.advanceLifecycle('provisioning'), 'NOT_PERMITTED');
    assert.equal(await platform.lifecycle(), 'secured');
    await assertFails(platform.keySlots.program('smoke-late', 'hmac-sha256'), 'NOT_PERMITTED');
    await platform.advanceLifecycle('decommissioned');
    await assertFails(platform.keySlots.sign('smoke-mac', NO_BYTES), 'NOT_PERMITTED');
  },
};
