import { z } from '../../../../external/zod.js';
import { rpmbProtocol, type RpmbProvider } from '../../../../protocols/service/rpmb/generated/index.js';
import { TrustwireError } from '../../../common/error.js';
import { reference } from '../../../config/property.js';
import { defineService } from '../../../config/service-component.js';
import { remoteRpmbDevice } from '../client/remote-device.js';
import { FRAME_BYTES } from '../frame.js';
import { RPMB_DEVICE, type RpmbDevice } from '../rpmb-device.js';

function createProvider(backend: RpmbDevice): RpmbProvider {
  function deviceAt(number: number): RpmbDevice {
    if (number === 0) return backend;
    throw new TrustwireError('INVALID_ARGUMENT', `There is no RPMB device ${number}; the only one is 0.`);
  }
  return {
    getDeviceInfo: ({ device }) => deviceAt(device).info(),
    async dataRequest({ device, frameCount, maxReplyFrames, frames }) {
      if (frameCount * FRAME_BYTES > frames.length) {
        throw new TrustwireError(
          'RPC_INVALID_REQUEST_BODY',
          `The request counts ${frameCount} frames, and holds ${frames.length} bytes.`,
        );
      }
      const reply = await deviceAt(device).exchange(
        frames.subarray(0, frameCount * FRAME_BYTES),
        maxReplyFrames,
      );
      return { frameCount: reply.length / FRAME_BYTES, frames: reply };
    },
  };
}

export default defineService({
  compatible: 'trustwire,rpmb',
  description: 'Carries authenticated frames between clients and an RPMB device.',
  protocol: rpmbProtocol,
  schema: z.strictObject({
    backend: reference(RPMB_DEVICE).describe('The device, which clients know as device 0.'),
  }),
  standIns: [{ kind: RPMB_DEVICE, create: (service) => remoteRpmbDevice(service.connect()) }],
  async create(config, context) {
    const provider = createProvider(await context.resolve(config.backend));
    return () => provider;
  },
});
