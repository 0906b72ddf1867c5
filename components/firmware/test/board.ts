import {
  FirmwareUpdateClient,
  firmwareUpdateProtocol,
} from '../../../protocols/service/firmware-update/generated/index.js';
import { silentLogger } from '../../common/logger.js';
import { SimulatedFlash } from '../../media/flash/simulated-flash.js';
import { openPartition } from '../../service/block-storage/backend/open-partition.js';
import { UpdateAgent } from '../../service/firmware-update/backend/update-agent.js';
import { FirmwareUpdate } from '../../service/firmware-update/client/firmware-update.js';
import { UpdateService } from '../../service/firmware-update/provider/provider.js';
import { boot } from '../boot/boot-loader.js';
import { openDevice } from '../boot/open-device.js';
import { release, VENDOR } from './firmware.js';

const BLOCK = 128;
const SECTOR = 512;
export const SLOT = 8192;
export const guid = (number) => `00000000-0000-4000-8000-${String(number).padStart(12, '0')}`;
export const typeOf = (component) => guid(100 + component);
export const metadataOffset = (copy) => copy * SECTOR;
export const slotOffset = (component, bank) => 2 * SECTOR + (2 * component + bank) * SLOT;

/** A device on NOR flash, with its boot loader and update service, and no deployment around them. */
export class Board {
  measured = new Map();
  #sessions = new Map();

  constructor({
    names = ['app'],
    trialBoots = 1,
    allowUnsigned = false,
    flash = undefined,
    counters = new Map(),
  } = {}) {
    this.settings = { names, trialBoots, allowUnsigned };
    this.flash =
      flash ??
      new SimulatedFlash({
        blockSize: BLOCK,
        blockCount: slotOffset(names.length, 0) / BLOCK,
        eraseSize: SECTOR,
      });
    this.counters = counters;
    this.client = new FirmwareUpdate(this.callerFor('updater'));
    this.raw = new FirmwareUpdateClient(this.callerFor('updater'));
  }

  /** A board that runs accepted release 1 of every component. */
  static async provisioned(settings = {}, imageOptions = {}) {
    const board = await new Board(settings).powerOn();
    const image = await release(1, imageOptions);
    await board.upgrade(Object.fromEntries(board.settings.names.map((name) => [name, image])));
    return board;
  }

  async upgrade(images) {
    await this.client.update(images);
    await this.powerOn();
    await this.client.accept();
  }

  /** Another board, as a power cut at this moment might leave this one. */
  afterPowerCut() {
    return new Board({
      ...this.settings,
      flash: this.flash.afterPowerCut(),
      counters: new Map(this.counters),
    });
  }

  async powerOn(start = boot) {
    const { names, ...policy } = this.settings;
    const disk = await this.flash.open('fwu');
    const open = async (partition) => {
      const number = Number(partition.slice(-12));
      const first = (number < 2 ? metadataOffset(number) : slotOffset(0, number - 2)) / BLOCK;
      const info = {
        guid: partition,
        parentGuid: guid(99),
        blockSize: BLOCK,
        blockCount: (number < 2 ? SECTOR : SLOT) / BLOCK,
      };
      return openPartition(info, {
        read: (lba, count) => disk.read(first + lba, count),
        write: (lba, blocks) => disk.write(first + lba, blocks),
        erase: (lba, count) => disk.erase(first + lba, count),
        flush: () => disk.flush(),
      });
    };
    const platform = {
      counter: (name) => ({
        read: async () => this.counters.get(name) ?? 0n,
        advanceTo: async (value) => void this.counters.set(name, value),
      }),
      recordMeasurement: async (measurement) => void this.measured.set(measurement.name, measurement),
    };
    const components = names.map((name, index) => ({
      name,
      type: typeOf(index),
      banks: [guid(2 + 2 * index), guid(3 + 2 * index)],
    }));
    const device = await openDevice({ metadata: [guid(0), guid(1)], components }, open, platform, {
      ...policy,
      keys: [VENDOR.publicKey],
    });
    this.agent = new UpdateAgent(device, await start(device));
    const reset = () => void (this.booting = this.powerOn());
    this.service = new UpdateService(this.agent, { updaters: ['updater'], log: silentLogger, reset });
    this.#sessions.clear();
    return this;
  }

  /** Each component as "MAJOR state". */
  async summary() {
    const { components } = await this.client.status();
    return components
      .map(({ image, state }) => `${image?.version.split('.')[0] ?? 'none'} ${state}`)
      .join(', ');
  }

  callerFor(client) {
    const cleanups = [];
    const caller = {
      close: () => Promise.all(cleanups.map((cleanup) => cleanup())),
      call: async ({ opcode, request, reply }, message) => {
        await this.booting;
        if (!this.#sessions.has(caller)) {
          this.#sessions.set(
            caller,
            this.service.providerFor({ client, onClose: (cleanup) => cleanups.push(cleanup) }),
          );
        }
        const sent = request.codecs[0].decode(request.codecs[0].encode(message));
        const answer = await firmwareUpdateProtocol.dispatch(this.#sessions.get(caller), opcode, sent);
        return reply.codecs[0].decode(reply.codecs[0].encode(answer ?? {}));
      },
    };
    return caller;
  }
}
