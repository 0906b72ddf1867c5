import { Volume } from '../../media/volume.js';
import type { Partition } from '../../service/block-storage/block-store.js';
import { DEFAULT_HARDENING, disturbance } from '../image/hardening.js';
import { counterOf, type Device, type FirmwareComponent } from './device.js';
import { MetadataStore } from './metadata-store.js';

/** The GUIDs of a device's partitions. */
export interface DeviceLayout {
  /** The primary copy, then the backup. */
  readonly metadata: readonly string[];
  readonly components: readonly {
    readonly name: string;
    readonly type: string;
    readonly banks: readonly string[];
  }[];
}

export async function openDevice(
  layout: DeviceLayout,
  open: (guid: string) => Promise<Partition>,
  platform: Device['platform'],
  policy: Pick<Device, 'keys' | 'allowUnsigned' | 'trialBoots'> & Partial<Pick<Device, 'hardening'>>,
): Promise<Device> {
  const volumes = (guids: readonly string[]): Promise<Volume[]> =>
    Promise.all(guids.map(async (guid) => new Volume(await open(guid))));
  const components: FirmwareComponent[] = [];
  for (const { name, type, banks } of layout.components) {
    components.push({
      name,
      type,
      slots: await volumes(banks),
      counter: counterOf(platform, type),
    });
  }
  const images = components.map(({ type, slots }) => ({
    type,
    location: slots[0].partition.parentGuid,
    partitions: slots.map((slot) => slot.partition.guid),
  }));
  const device = {
    ...policy,
    hardening: policy.hardening ?? DEFAULT_HARDENING,
    components,
    metadata: new MetadataStore(await volumes(layout.metadata), images),
    platform,
  };
  // A component that is missing here would be missing from every verification.
  if (device.hardening !== 'off' && device.components.length !== layout.components.length)
    throw disturbance('a component was passed over');
  return device;
}
