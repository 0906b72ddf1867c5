import type { Caller } from '../../../../protocols/runtime/protocol.js';
import { RpmbClient } from '../../../../protocols/service/rpmb/generated/index.js';
import { FRAME_BYTES } from '../frame.js';
import type { RpmbDevice } from '../rpmb-device.js';

/** The device behind an RPMB service. It holds no handle, so it outlives restarts of the service. */
export function remoteRpmbDevice(caller: Caller): RpmbDevice {
  const client = new RpmbClient(caller);
  return {
    info: () => client.getDeviceInfo({}),
    async exchange(frames, maxReplyFrames) {
      const frameCount = Math.ceil(frames.length / FRAME_BYTES);
      return (await client.dataRequest({ frames, frameCount, maxReplyFrames })).frames;
    },
  };
}
