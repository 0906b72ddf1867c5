import assert from 'node:assert/strict';
import { generateKeyPairSync } from 'node:crypto';
import { FirmwareUpdateClient } from '../../../../protocols/service/firmware-update/generated/index.js';
import { guidToBytes } from '../../../common/uuid.js';
import { signImage } from '../../../firmware/image/sign.js';
import { assertFails, defineSuite, type TestContext } from '../../../testing/suite.js';
import { FirmwareUpdate, type FirmwareStatus } from '../client/firmware-update.js';

/** Even a refused update takes the spare bank, which a real device may need to go back to. */
async function statusForUpdating(context: TestContext): Promise<FirmwareStatus> {
  if (!context.scratch) context.skip('it would overwrite the spare bank');
  const status = await new FirmwareUpdate(context.caller).status();
  if (!status.mayUpdate) context.skip('this client is not an updater');
  return status;
}

function strangersImage(): Promise<Uint8Array> {
  return signImage(Buffer.alloc(64), {
    key: generateKeyPairSync('ed25519').privateKey,
    version: '1',
    headerSize: 32,
  });
}

export default defineSuite({
  group: 'fwu-refusals',
  services: ['fwu'],
  tests: {
    async 'an image signed with an unknown key is never installed'(context) {
      const { components } = await statusForUpdating(context);
      const device = new FirmwareUpdate(context.caller);
      await assertFails(device.update({ 0: await strangersImage() }), 'INVALID_SIGNATURE');
      await assertFails(device.install(), 'BAD_STATE');
      await device.clean(0);
      assert.equal((await device.query(0)).image?.version, components[0].image?.version);
    },

    async 'nor through DEN0118 staging'(context) {
      const { components } = await statusForUpdating(context);
      const client = new FirmwareUpdateClient(context.caller);
      await client.beginStaging({});
      context.cleanUp(() => client.cancelStaging({}));
      const { handle } = await client.open({ guid: guidToBytes(components[0].type), mode: 1 });
      const data = await strangersImage();
      await client.writeStream({ handle, length: data.length, data });
      await assertFails(client.endStaging({}), 'FWU_BUSY');
      await assertFails(client.commit({ handle }), 'FWU_AUTH_FAIL');
      await assertFails(client.endStaging({}), 'FWU_NOT_AVAILABLE');
    },

    async 'a write past the end of the bank is refused'(context) {
      const { components } = await statusForUpdating(context);
      const device = new FirmwareUpdate(context.caller);
      await device.start(0);
      context.cleanUp(() => device.cancel(0).then(() => device.clean(0)));
      await assertFails(device.write(0, components[0].maxSize, Buffer.of(0)), 'INVALID_ARGUMENT');
    },
  },
});
