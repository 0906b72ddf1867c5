import {
  type ComponentInfo,
  ImageDirectory,
} from '../../../../protocols/service/firmware-update/generated/index.js';
import { NO_BYTES } from '../../../common/bytes.js';
import { guidToBytes } from '../../../common/uuid.js';
import { COMPONENT_STATES } from '../../../firmware/boot/boot-state.js';
import { capacityOf } from '../../../firmware/boot/device.js';
import type { UpdateAgent } from '../backend/update-agent.js';

export const DIRECTORY_GUID = 'deee58d9-5147-4ad3-a290-77666e2341a5';
export const METADATA_GUID = '8a7a84a0-8387-40f6-ab41-a8b9a5a60d23';

const NO_VERSION = { major: 0, minor: 0, patch: 0, build: 0 };
const DIRECTORY = { directoryVersion: 2, entriesOffset: 24, entrySize: 40 };
const MAY_WRITE_AND_READ = 0b11;

export async function describeComponent(agent: UpdateAgent, index: number): Promise<ComponentInfo> {
  const component = agent.component(index);
  const { state, error } = agent.state.components[index];
  const image = agent.running?.images[index];
  return {
    state: COMPONENT_STATES.indexOf(state),
    error,
    ...(image?.version ?? NO_VERSION),
    maxSize: Math.min(capacityOf(component), 0xffffffff),
    flags: 0,
    location: agent.running?.bank ?? 0,
    size: image?.size ?? 0,
    signedSize: image?.signedSize ?? 0,
    securityCounter: image?.securityCounter ?? 0,
    lowestSecurityCounter: Number(await component.counter.read()),
    imageType: guidToBytes(component.type),
    name: component.name,
    digest: image?.digest ?? NO_BYTES,
  };
}

export function describeComponents(agent: UpdateAgent): Promise<ComponentInfo[]> {
  return Promise.all(agent.device.components.map((_, index) => describeComponent(agent, index)));
}

export async function imageDirectory(agent: UpdateAgent, mayUpdate: boolean): Promise<Uint8Array> {
  const { running, state, problems } = agent;
  const entries = (await describeComponents(agent)).map((info, index) => ({
    imageType: info.imageType,
    clientPermissions: mayUpdate ? MAY_WRITE_AND_READ : 0,
    maxSize: info.maxSize,
    lowestAcceptedVersion: info.lowestSecurityCounter,
    version: info.securityCounter,
    accepted: Number(running !== undefined && state.accepted[running.bank][index]),
    reserved: 0,
  }));
  const correctBoot = Number(running !== undefined && problems.length === 0);
  return ImageDirectory.codecs[0].encode({ ...DIRECTORY, entryCount: entries.length, correctBoot, entries });
}
