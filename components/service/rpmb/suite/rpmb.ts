import assert from 'node:assert/strict';
import { createHash, randomBytes } from 'node:crypto';
import { RpmbClient } from '../../../../protocols/service/rpmb/generated/index.js';
import { equalBytes } from '../../../common/bytes.js';
import { assertFails, defineSuite, type TestContext } from '../../../testing/suite.js';
import { remoteRpmbDevice } from '../client/remote-device.js';
import {
  BLOCK_BYTES,
  decodeFrames,
  encodeFrames,
  type Frame,
  framesOf,
  isAuthentic,
  KEY_BYTES,
  NONCE_BYTES,
  replyType,
  Request,
  Result,
} from '../frame.js';
import { AuthenticatedRpmb } from '../frontend/authenticated-rpmb.js';
import { SIZE_UNIT_BYTES } from '../rpmb-device.js';

// The same for every test, since a device takes one key for life. Only scratch devices are given it.
const TEST_KEY = createHash('sha256').update('trustwire rpmb suite').digest();
const READ_RESULT = encodeFrames([{ type: Request.READ_RESULT }]);

function send({ caller }: TestContext, ...requests: Buffer[]): Promise<Uint8Array> {
  return remoteRpmbDevice(caller).exchange(Buffer.concat(requests), 1);
}

async function resultOf(context: TestContext, request: Buffer): Promise<number> {
  return decodeFrames(await send(context, request, READ_RESULT))[0].result;
}

function readCounter(context: TestContext, nonce = randomBytes(NONCE_BYTES)): Promise<Uint8Array> {
  return send(context, encodeFrames([{ type: Request.READ_COUNTER, nonce }]));
}

async function withTestKey(context: TestContext): Promise<AuthenticatedRpmb> {
  if (!context.scratch) context.skip('writing needs a scratch device');
  await send(context, encodeFrames([{ type: Request.PROGRAM_KEY, keyOrMac: TEST_KEY }]));
  if (!isAuthentic(await readCounter(context), TEST_KEY))
    context.skip("the device has the deployment's own key");
  return new AuthenticatedRpmb(remoteRpmbDevice(context.caller), TEST_KEY);
}

async function nextWrite(
  context: TestContext,
  data: Uint8Array,
  fields: Partial<Frame> = {},
  key = TEST_KEY,
): Promise<Buffer> {
  const [{ writeCounter }] = decodeFrames(await readCounter(context));
  return encodeFrames(framesOf(data, { type: Request.WRITE, writeCounter, ...fields }), key);
}

export default defineSuite({
  group: 'rpmb',
  services: ['rpmb'],
  tests: {
    async 'describes its device, and no other'({ caller }) {
      const client = new RpmbClient(caller);
      const { cid, sizeMultiplier } = await client.getDeviceInfo({});
      assert.ok(cid.some((byte) => byte !== 0) && sizeMultiplier > 0);
      await assertFails(client.dataRequest({ device: 0xffffffff }), 'INVALID_ARGUMENT');
    },
    async 'answers a counter request with its nonce, or says it has no key'(context) {
      const nonce = randomBytes(NONCE_BYTES);
      const [reply] = decodeFrames(await readCounter(context, nonce));
      assert.equal(reply.type, replyType(Request.READ_COUNTER));
      assert.ok(reply.result === Result.KEY_NOT_PROGRAMMED || equalBytes(reply.nonce, nonce));
    },
    async 'refuses malformed requests'(context) {
      const client = new RpmbClient(context.caller);
      await assertFails(send(context, encodeFrames([{ type: 0x99 }])), 'INVALID_ARGUMENT');
      await assertFails(send(context, READ_RESULT, READ_RESULT), 'BUFFER_TOO_SMALL');
      await assertFails(
        client.dataRequest({ frameCount: 2, frames: READ_RESULT }),
        'RPC_INVALID_REQUEST_BODY',
      );
    },
    async 'takes a key only once'(context) {
      await withTestKey(context);
      const again = encodeFrames([{ type: Request.PROGRAM_KEY, keyOrMac: randomBytes(KEY_BYTES) }]);
      assert.equal(await resultOf(context, again), Result.GENERAL_FAILURE);
      assert.ok(isAuthentic(await readCounter(context), TEST_KEY));
    },
    async 'reads back what was written'(context) {
      const [rpmb, data] = [await withTestKey(context), randomBytes(2 * BLOCK_BYTES)];
      await rpmb.write(4, data);
      assert.ok(data.equals(await rpmb.read(4, 2)));
    },
    async 'refuses a replayed write'(context) {
      const [rpmb, newer] = [await withTestKey(context), randomBytes(BLOCK_BYTES)];
      const older = await nextWrite(context, randomBytes(BLOCK_BYTES));
      assert.equal(await resultOf(context, older), Result.OK);
      await rpmb.write(0, newer);
      assert.equal(await resultOf(context, older), Result.COUNTER_FAILURE);
      assert.ok(newer.equals(await rpmb.read(0, 1)));
    },
    async 'refuses a write under another key, or past the end'(context) {
      const [rpmb, data] = [await withTestKey(context), randomBytes(2 * BLOCK_BYTES)];
      const { sizeMultiplier } = await remoteRpmbDevice(context.caller).info();
      const address = (sizeMultiplier * SIZE_UNIT_BYTES) / BLOCK_BYTES - 1;
      const before = await rpmb.read(0, 2);
      assert.equal(
        await resultOf(context, await nextWrite(context, data, {}, randomBytes(KEY_BYTES))),
        Result.AUTHENTICATION_FAILURE,
      );
      assert.equal(
        await resultOf(context, await nextWrite(context, data, { address })),
        Result.ADDRESS_FAILURE,
      );
      assert.ok(before.equals(await rpmb.read(0, 2)));
    },
  },
});
