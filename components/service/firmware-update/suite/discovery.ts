import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import {
  FirmwareUpdateClient,
  ImageDirectory,
} from '../../../../protocols/service/firmware-update/generated/index.js';
import { asBuffer, toHex } from '../../../common/bytes.js';
import { guidFromBytes, guidToBytes, NIL_UUID } from '../../../common/uuid.js';
import { decodeMetadata } from '../../../firmware/boot/metadata.js';
import { assertFails, defineSuite } from '../../../testing/suite.js';
import { FirmwareUpdate } from '../client/firmware-update.js';
import { DIRECTORY_GUID, METADATA_GUID } from '../provider/describe.js';

async function readObject(client: FirmwareUpdateClient, guid: string): Promise<Uint8Array> {
  const { handle } = await client.open({ guid: guidToBytes(guid) });
  const pieces: Uint8Array[] = [];
  for (let piece; (piece = await client.readStream({ handle })).readBytes > 0;) pieces.push(piece.data);
  await client.commit({ handle });
  await assertFails(client.readStream({ handle }), 'FWU_UNKNOWN');
  return Buffer.concat(pieces);
}

/** Changes nothing, so it suits a running device. */
export default defineSuite({
  group: 'fwu-discovery',
  services: ['fwu'],
  tests: {
    async 'discovery lists the ten functions of DEN0118 1.0'({ caller }) {
      const { versionMajor, versionMinor, functions } = await new FirmwareUpdateClient(caller).discover({});
      assert.deepEqual(
        [versionMajor, versionMinor, ...functions],
        [1, 0, 0, 16, 17, 18, 19, 20, 21, 22, 23, 24],
      );
    },

    async 'the image directory lists every component'({ caller }) {
      const { components } = await new FirmwareUpdate(caller).status();
      const directory = ImageDirectory.codecs[0].decode(
        await readObject(new FirmwareUpdateClient(caller), DIRECTORY_GUID),
      );
      assert.equal(directory.directoryVersion, 2);
      assert.deepEqual(
        directory.entries.map(({ imageType, maxSize }) => [guidFromBytes(imageType), maxSize]),
        components.map(({ type, maxSize }) => [type, maxSize]),
      );
    },

    async 'the metadata is intact, and of version 2'({ caller }) {
      const metadata = asBuffer(await readObject(new FirmwareUpdateClient(caller), METADATA_GUID));
      assert.equal(metadata.readUInt32LE(4), 2);
      assert.equal(decodeMetadata(metadata, [])?.size, metadata.length);
    },

    async 'unknown objects and components are refused'({ caller }) {
      const client = new FirmwareUpdateClient(caller);
      await assertFails(client.open({ guid: guidToBytes(NIL_UUID) }), 'FWU_UNKNOWN');
      await assertFails(client.commit({ handle: 0 }), 'FWU_UNKNOWN');
      await assertFails(client.query({ component: 255 }), 'DOES_NOT_EXIST');
    },

    async 'what runs is what was measured'({ caller }) {
      const device = new FirmwareUpdate(caller);
      const { components, mayUpdate } = await device.status();
      for (const { number, image } of components) {
        const reading = device.readImage(number, 0, image?.signedSize ?? 1);
        if (!mayUpdate || !image) await assertFails(reading, mayUpdate ? 'DOES_NOT_EXIST' : 'NOT_PERMITTED');
        else
          assert.equal(
            createHash('sha256')
              .update(await reading)
              .digest('hex'),
            toHex(image.digest),
          );
      }
    },
  },
});
