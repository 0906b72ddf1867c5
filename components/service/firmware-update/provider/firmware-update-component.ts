import { z } from '../../../../external/zod.js';
import { firmwareUpdateProtocol } from '../../../../protocols/service/firmware-update/generated/index.js';
import { messageOf } from '../../../common/error.js';
import type { Context } from '../../../config/component.js';
import { identity, integer, list, path, reference, uuid } from '../../../config/property.js';
import { defineService } from '../../../config/service-component.js';
import { type Boot, boot, resume } from '../../../firmware/boot/boot-loader.js';
import type { Device } from '../../../firmware/boot/device.js';
import { openDevice } from '../../../firmware/boot/open-device.js';
import { NAME_PATTERN, NAME_RULE } from '../../../firmware/delivery/release-files.js';
import { DEFAULT_HARDENING, HARDENING_PROFILES } from '../../../firmware/image/hardening.js';
import { formatVersion } from '../../../firmware/image/version.js';
import { BLOCK_STORE, type Partition } from '../../block-storage/block-store.js';
import { UpdateAgent } from '../backend/update-agent.js';
import { UpdateService } from './provider.js';
import { readTrustedKeys } from './trusted-keys.js';

const MOST_COMPONENTS = 64;

const pair = (): z.ZodType<string[]> =>
  z.array(uuid()).length(2, { error: 'give the GUIDs of two partitions' });

const schema = z.strictObject({
  backend: reference(BLOCK_STORE).describe(
    'The block store, or block storage service, that holds the partitions.',
  ),
  metadata: pair().describe('The partitions of the primary and the backup metadata.'),
  components: z
    .record(
      z.string().regex(NAME_PATTERN, { error: NAME_RULE }),
      z.strictObject({
        type: uuid().describe('The GUID of the image type.'),
        banks: pair().describe('Its partitions in bank 0 and bank 1.'),
      }),
    )
    .describe('The images that make up the firmware, by name. They are numbered from 0 in this order.'),
  keys: list(path()).default([]).describe('Files of the public keys whose images may run.'),
  'key-dir': path()
    .optional()
    .describe('A folder, which need not exist yet, whose `.pem` files are trusted too.'),
  'allow-unsigned': z
    .boolean()
    .default(false)
    .describe('Whether an image with a hash and no signature may run.'),
  'trial-boots': integer(1, 255)
    .default(1)
    .describe('How often new firmware may boot without being accepted.'),
  hardening: z
    .enum(HARDENING_PROFILES)
    .default(DEFAULT_HARDENING)
    .describe(
      'How verification guards against faults: `low` counts the checks that passed, `medium` also makes each twice, and `high` also verifies a bank a second time before it runs.',
    ),
  updaters: list(identity())
    .default([])
    .describe('The clients that may update, reboot and read images. Others may only ask for the state.'),
});

/** Measurements last until a reset, so they tell a restart of this service alone from a boot. */
async function bootOrResume(device: Device, { platform, log }: Context): Promise<Boot> {
  const hasBooted = (await platform.measurements()).some(({ name }) => name === device.components[0].name);
  const result = await (hasBooted ? resume(device) : boot(device));
  for (const { bank, message } of result.problems) log.warn('firmware.bank-passed-over', { bank, message });
  for (const [index, image] of result.running?.images.entries() ?? []) {
    const { name } = device.components[index];
    const { state } = result.state.components[index];
    log.info('firmware.running', { component: name, version: formatVersion(image.version), state });
  }
  return result;
}

export default defineService({
  compatible: 'trustwire,firmware-update',
  description: 'Boots verified firmware from one of two banks, and updates the other.',
  protocol: firmwareUpdateProtocol,
  schema,

  async check(config, context) {
    const components = Object.values(config.components);
    if (components.length === 0 || components.length > MOST_COMPONENTS) {
      context.report(`list from 1 to ${MOST_COMPONENTS} components`, 'components');
    }
    const partitions = [...config.metadata, ...components.flatMap(({ banks }) => banks)];
    for (const [what, guids] of Object.entries({
      partition: partitions,
      'image type': components.map(({ type }) => type),
    })) {
      const repeated = guids.find((guid, index) => guids.indexOf(guid) !== index);
      if (repeated) context.report(`the ${what} ${repeated} is used twice; give each its own`);
    }
    if (config.updaters.length === 0) context.note('no client is named in "updaters", so none may update');
    try {
      const keys = await readTrustedKeys(config.keys, config['key-dir']);
      if (keys.length === 0 && !config['allow-unsigned'])
        context.note('no key is trusted yet, so no image can be installed');
    } catch (error) {
      context.report(messageOf(error).replace(/\.$/, ''));
    }
  },

  async create(config, context) {
    const store = await context.resolve(config.backend);
    const open = async (guid: string): Promise<Partition> => {
      const partition = await store.open(context.identity, guid);
      context.onStop(() => partition.close());
      return partition;
    };
    const components = Object.entries(config.components).map(([name, component]) => ({ name, ...component }));
    const device = await openDevice({ metadata: config.metadata, components }, open, context.platform, {
      keys: await readTrustedKeys(config.keys, config['key-dir']),
      allowUnsigned: config['allow-unsigned'],
      trialBoots: config['trial-boots'],
      hardening: config.hardening,
    });
    const service = new UpdateService(new UpdateAgent(device, await bootOrResume(device, context)), {
      updaters: config.updaters,
      log: context.log,
      reset: () => context.platform.reset('a firmware update client asked for a reboot'),
    });
    context.onStop(() => service.idle());
    return (session) => service.providerFor(session);
  },
});
