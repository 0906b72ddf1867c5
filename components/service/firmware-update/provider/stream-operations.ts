// The functions of Arm DEN0118.
import {
  type FirmwareUpdateProvider,
  firmwareUpdateProtocol,
} from '../../../../protocols/service/firmware-update/generated/index.js';
import { HandleTable } from '../../../common/handle-table.js';
import { guidFromBytes } from '../../../common/uuid.js';
import type { ClientSession } from '../../../rpc/session.js';
import { describeComponent, DIRECTORY_GUID, imageDirectory, METADATA_GUID } from './describe.js';
import { asFwuError, fwuError } from './fwu-error.js';
import { MAX_PAYLOAD_BYTES, NOT_AN_UPDATER, type SessionTools } from './session-tools.js';
import type { ImageWriter } from './staging.js';

export type StreamOperations = Pick<
  FirmwareUpdateProvider,
  | 'discover'
  | 'beginStaging'
  | 'endStaging'
  | 'cancelStaging'
  | 'open'
  | 'writeStream'
  | 'readStream'
  | 'commit'
  | 'acceptImage'
  | 'selectPrevious'
>;

interface Reader {
  readonly size: number;
  offset: number;
  read(offset: number, length: number): Uint8Array | Promise<Uint8Array>;
}

const MODE = { READ: 0, WRITE: 1 };
const MOST_STREAMS = 64;
/** With its three words, a reply fits the 4 KiB buffer of upstream's callers. */
const READ_BYTES = 4096 - 12;

const FUNCTIONS = Uint8Array.from(
  Object.values(firmwareUpdateProtocol.operations)
    .map(({ opcode }) => opcode)
    .filter((opcode) => opcode < 0x8000),
).sort();

const DISCOVERY = {
  serviceStatus: 0,
  versionMajor: 1,
  versionMinor: 0,
  functionsOffset: 24,
  functionCount: FUNCTIONS.length,
  maxPayloadSize: BigInt(MAX_PAYLOAD_BYTES),
  flags: 1,
  vendorFlags: 0,
  functions: FUNCTIONS,
};

function readerOf(bytes: Uint8Array): Reader {
  return { size: bytes.length, offset: 0, read: (offset, length) => bytes.subarray(offset, offset + length) };
}

export function streamOperations(tools: SessionTools, session: ClientSession): StreamOperations {
  const { agent, staging, audit } = tools;
  const streams = new HandleTable<Reader | ImageWriter>(MOST_STREAMS, 'open firmware objects');
  session.onClose(async () => {
    for (const stream of streams.takeAll())
      if ('component' in stream) await tools.change(() => staging.abandon(stream));
  });

  function inTurn<T>(turn: 'look' | 'change', task: () => T | Promise<T>): Promise<T> {
    // A client that may not update changes nothing, so it never holds the device up.
    return tools[tools.mayUpdate ? turn : 'look'](task).catch((error: unknown) => {
      throw asFwuError(error);
    });
  }

  function permit(operation: string): void {
    if (tools.mayUpdate) return;
    audit('firmware.refused', { operation });
    throw fwuError('FWU_NO_PERMISSION', NOT_AN_UPDATER);
  }

  function update(operation: string, task: () => Promise<unknown>): Promise<void> {
    return inTurn('change', async () => {
      permit(operation);
      await task();
      audit(`firmware.${operation}`);
    });
  }

  function componentOf(guid: Uint8Array): number {
    const type = guidFromBytes(guid);
    const index = agent.device.components.findIndex((component) => component.type === type);
    if (index < 0) throw fwuError('FWU_UNKNOWN', `This device has no image of type ${type}.`);
    return index;
  }

  function streamOf(handle: number): Reader | ImageWriter {
    const stream = streams.get(handle);
    if (!stream) throw fwuError('FWU_UNKNOWN', `The handle ${handle} is not open on this connection.`);
    return stream;
  }

  async function openStream(guid: Uint8Array, mode: number): Promise<Reader | ImageWriter> {
    if (mode !== MODE.READ && mode !== MODE.WRITE)
      throw fwuError('FWU_UNKNOWN', 'The mode must be 0 to read or 1 to write.');
    if (streams.size >= MOST_STREAMS)
      throw fwuError(
        'FWU_NOT_AVAILABLE',
        `The limit of ${MOST_STREAMS} open objects is reached; commit some.`,
      );
    if (guidFromBytes(guid) === DIRECTORY_GUID) return readerOf(await imageDirectory(agent, tools.mayUpdate));
    if (guidFromBytes(guid) === METADATA_GUID) return readerOf(agent.device.metadata.export(agent.state));
    const index = componentOf(guid);
    permit('open');
    if (mode === MODE.WRITE) return staging.open(index);
    const { name, size } = await describeComponent(agent, index);
    if (size === 0) throw fwuError('FWU_NOT_AVAILABLE', `No image of ${name} is running.`);
    return { size, offset: 0, read: (offset, length) => agent.readImage(index, offset, length) };
  }

  return {
    discover: () => DISCOVERY,
    beginStaging: ({ count, imageTypes }) =>
      update('staging-begun', async () => {
        if (count > imageTypes.length)
          throw fwuError('FWU_OUT_OF_BOUNDS', `The request names fewer than its ${count} image types.`);
        await staging.begin(imageTypes.slice(0, count).map(componentOf));
      }),
    endStaging: () => update('installed', () => staging.end()),
    cancelStaging: () => update('cancelled', () => staging.cancel()),
    acceptImage: ({ imageType }) => update('accepted', () => agent.accept(componentOf(imageType))),
    selectPrevious: () => update('rejected', () => agent.reject(0)),

    open: ({ guid, mode }) =>
      inTurn(mode === MODE.WRITE ? 'change' : 'look', async () => ({
        handle: streams.add(await openStream(guid, mode)),
      })),

    writeStream: ({ handle, length, data }) =>
      inTurn('change', async () => {
        const stream = streamOf(handle);
        if (!('component' in stream))
          throw fwuError('FWU_NO_PERMISSION', 'The handle is open for reading only.');
        if (length > Math.min(data.length, MAX_PAYLOAD_BYTES)) {
          throw fwuError(
            'FWU_OUT_OF_BOUNDS',
            `The length is more than the data sent, or than the limit of ${MAX_PAYLOAD_BYTES} bytes.`,
          );
        }
        await staging.write(stream, data.subarray(0, length));
      }),

    readStream: ({ handle }) =>
      inTurn('look', async () => {
        const stream = streamOf(handle);
        if ('component' in stream)
          throw fwuError('FWU_NO_PERMISSION', 'The handle is open for writing only.');
        const data = await stream.read(stream.offset, READ_BYTES);
        stream.offset += data.length;
        return { readBytes: data.length, totalBytes: stream.size, data };
      }),

    commit: ({ handle, acceptanceRequest }) =>
      inTurn('change', async () => {
        const stream = streamOf(handle);
        streams.take(handle);
        if ('component' in stream)
          await tools.auditRefusal(() => staging.commit(stream, acceptanceRequest === 0));
        return { progress: 1, totalWork: 1 };
      }),
  };
}
