import { describe, expect, test } from '@jest/globals';
import { FirmwareUpdateClient } from '../../../../protocols/service/firmware-update/generated/index.js';
import { guidToBytes } from '../../../common/uuid.js';
import { Board, SLOT, typeOf } from '../../../firmware/test/board.js';
import { release, STRANGER, withFlippedByte } from '../../../firmware/test/firmware.js';

const outcomeOf = (call) =>
  call.then(
    () => 'SUCCESS',
    (error) => error.code,
  );
const TWO = { names: ['app', 'radio'] };
const image = await release(2);

describe('the PSA state model', () => {
  const OPERATIONS = {
    start: ({ client }) => client.start(0),
    write: ({ client }) => client.write(0, 4096, Buffer.of(1)),
    fill: ({ client }) => client.write(0, 0, image),
    finish: ({ client }) => client.finish(0),
    cancel: ({ client }) => client.cancel(0),
    clean: ({ client }) => client.clean(0),
    install: ({ client }) => client.install(),
    accept: ({ client }) => client.accept(),
    reject: ({ client }) => client.reject(),
    reboot: ({ client }) => client.reboot(),
  };
  const STAGED = 'start fill finish install';

  // The specification's default state model. Any call that a row leaves out is BAD_STATE.
  test.each([
    ['1 ready', '', { start: '1 writing', reboot: '1 ready' }],
    [
      '1 writing',
      'start fill',
      { write: '1 writing', finish: '1 candidate', cancel: '1 failed', reboot: '1 ready' },
    ],
    ['1 candidate', 'start fill finish', { install: '1 staged', cancel: '1 failed', reboot: '1 candidate' }],
    ['1 failed', 'start cancel', { clean: '1 ready', reboot: '1 failed' }],
    ['1 staged', STAGED, { reject: '1 failed', reboot: '2 trial' }],
    ['2 trial', `${STAGED} reboot`, { accept: '2 updated', reject: '2 rejected', reboot: '1 failed' }],
    ['2 rejected', `${STAGED} reboot reject`, { reboot: '1 failed' }],
    ['2 updated', `${STAGED} reboot accept`, { clean: '2 ready', reboot: '2 updated' }],
  ])('from "%s"', async (summary, path, transitions) => {
    const provisioned = await Board.provisioned();
    await provisioned.client.clean(0);
    for (const name of Object.keys(OPERATIONS).filter((name) => name !== 'fill')) {
      const board = await provisioned.afterPowerCut().powerOn();
      for (const step of path.split(' ').filter(Boolean)) await OPERATIONS[step](board);
      const outcome = await outcomeOf(OPERATIONS[name](board));
      expect([name, outcome, await board.summary()]).toEqual([
        name,
        transitions[name] ? 'SUCCESS' : 'BAD_STATE',
        transitions[name] ?? summary,
      ]);
    }
  });

  test('says when a reboot is needed, and keeps the error of a rejection', async () => {
    const board = await Board.provisioned();
    await board.client.update({ app: image });
    expect(await board.client.reject()).toEqual({ rebootNeeded: false });
    await board.client.update({ app: image });
    await board.client.reboot();
    expect(await board.client.reject(-42)).toEqual({ rebootNeeded: true });
    expect((await board.client.reboot()).components[0]).toMatchObject({ state: 'failed', error: -42 });
  });

  test.each([
    ['a changed byte', async () => withFlippedByte(image, 900), 'INVALID_SIGNATURE', -149],
    ['a wrong key', () => release(2, { key: STRANGER.privateKey }), 'INVALID_SIGNATURE', -149],
    ['a missing end', async () => image.subarray(0, -1), 'INVALID_ARGUMENT', -135],
    ['a lower security counter', () => release(2, { securityCounter: 4 }), 'NOT_PERMITTED', -133],
  ])('an image with %s fails', async (_name, make, code, error) => {
    const board = await Board.provisioned({}, { securityCounter: 5 });
    expect(await outcomeOf(board.client.update({ app: await make() }))).toBe(code);
    expect(await (await board.powerOn()).client.query('app')).toMatchObject({
      state: 'failed',
      error,
      image: { version: '1.0.0+0' },
    });
  });

  test('the security counter advances on acceptance, and not before', async () => {
    const board = await Board.provisioned();
    await board.client.update({ app: await release(2, { securityCounter: 6 }) });
    expect((await board.client.reboot()).components[0].lowestSecurityCounter).toBe(0);
    await board.client.accept();
    expect((await board.client.query(0)).lowestSecurityCounter).toBe(6);
  });

  test('takes blocks in any order, and refuses bad arguments', async () => {
    const { client, raw } = await new Board().powerOn();
    expect(await outcomeOf(client.query(1))).toBe('DOES_NOT_EXIST');
    await expect(client.query('apq')).rejects.toThrow(/did you mean "app"/);
    expect(await outcomeOf(raw.start({ manifest: Buffer.of(1) }))).toBe('INVALID_ARGUMENT');
    await client.start(0);
    expect(await outcomeOf(client.write(0, 0, Buffer.alloc(0)))).toBe('INVALID_ARGUMENT');
    await expect(client.write(0, SLOT - 1, Buffer.alloc(2))).rejects.toThrow(/too large/);
    await Promise.all([2048, 0, 3072, 1024].map((at) => client.write(0, at, image.subarray(at, at + 1024))));
    await client.finish(0);
  });

  test('a candidate waits for what it depends on, and both then install together', async () => {
    const board = await Board.provisioned(TWO);
    const { client } = board;
    const prepare = async (name, bytes) => {
      for (const step of [client.clean, client.start]) await step.call(client, name);
      await client.write(name, 0, bytes);
    };
    await prepare('app', await release(3, { dependencies: [{ component: 1, minimumVersion: '2' }] }));
    await client.finish('app');
    expect(await outcomeOf(client.install())).toBe('DEPENDENCY_NEEDED');
    await prepare('radio', image);
    await expect(client.install()).rejects.toThrow(/radio is still being written/);
    await client.finish('radio');
    await client.install();
    expect(await (await board.powerOn()).summary()).toBe('3 trial, 2 trial');
    expect(await (await board.powerOn()).summary()).toBe('1 failed, 1 failed');
  });

  test('one bad image keeps the others out too', async () => {
    const board = await Board.provisioned(TWO);
    expect(await outcomeOf(board.client.update({ app: image, radio: withFlippedByte(image, 900) }))).toBe(
      'INVALID_SIGNATURE',
    );
    expect(await outcomeOf(board.client.install())).toBe('BAD_STATE');
  });
});

describe('DEN0118 staging', () => {
  const type = (component) => guidToBytes(typeOf(component));

  async function send(raw, component, bytes, acceptanceRequest = 1) {
    const { handle } = await raw.open({ guid: type(component), mode: 1 });
    for (let at = 0; at < bytes.length; at += 333) {
      const data = bytes.subarray(at, at + 333);
      await raw.writeStream({ handle, length: data.length, data });
    }
    return raw.commit({ handle, acceptanceRequest });
  }

  test('takes odd pieces on NOR flash, and ends the trial with the last acceptance', async () => {
    const board = await Board.provisioned(TWO);
    const { raw } = board;
    await raw.beginStaging({});
    for (const component of [0, 1]) await send(raw, component, await release(2, { securityCounter: 1 }));
    await raw.endStaging({});
    expect(await outcomeOf(raw.acceptImage({ imageType: type(0) }))).toBe('FWU_DENIED');
    await board.powerOn();
    expect(await outcomeOf(raw.beginStaging({}))).toBe('FWU_DENIED');
    await raw.acceptImage({ imageType: type(0) });
    expect([await board.summary(), board.counters.size]).toEqual(['2 trial, 2 trial', 0]);
    await raw.acceptImage({ imageType: type(1) });
    expect([await board.summary(), board.counters.size]).toEqual(['2 updated, 2 updated', 2]);
  });

  test('an image accepted at commit needs no trial, and the other component is carried over', async () => {
    const board = await Board.provisioned(TWO);
    await board.raw.beginStaging({ count: 1, imageTypes: [type(1)] });
    expect(await outcomeOf(send(board.raw, 0, image))).toBe('FWU_DENIED');
    await send(board.raw, 1, image, 0);
    await board.raw.endStaging({});
    await board.powerOn();
    expect(await (await board.powerOn()).summary()).toBe('1 ready, 2 updated');
  });

  test('select previous goes back from an installed update', async () => {
    const board = await Board.provisioned();
    await board.client.update({ app: image });
    await board.raw.selectPrevious({});
    expect(await (await board.powerOn()).summary()).toBe('1 failed');
  });

  test("refuses wrong steps with upstream's statuses", async () => {
    const { raw } = await Board.provisioned(TWO);
    const statusOf = (call) =>
      call.then(
        () => 0,
        (error) => error.status,
      );
    expect(await statusOf(send(raw, 0, image))).toBe(-6);
    await raw.beginStaging({});
    expect(await statusOf(raw.endStaging({}))).toBe(-8);
    const { handle } = await raw.open({ guid: type(0), mode: 1 });
    expect(await statusOf(raw.endStaging({}))).toBe(-2);
    expect(await statusOf(raw.writeStream({ handle, length: SLOT + 1, data: Buffer.alloc(SLOT + 1) }))).toBe(
      -3,
    );
    expect(await statusOf(raw.commit({ handle }))).toBe(-8);
    await send(raw, 0, image);
    expect(await statusOf(send(raw, 1, withFlippedByte(image, 900)))).toBe(-4);
    expect(await statusOf(raw.endStaging({}))).toBe(-8);
    await raw.cancelStaging({});
    expect(await statusOf(raw.cancelStaging({}))).toBe(-6);
  });

  test('a closed connection does not leave staging busy', async () => {
    const board = await Board.provisioned();
    const caller = board.callerFor('updater');
    await board.raw.beginStaging({});
    await new FirmwareUpdateClient(caller).open({ guid: type(0), mode: 1 });
    await caller.close();
    expect(await outcomeOf(board.raw.endStaging({}))).toBe('FWU_NOT_AVAILABLE');
    await send(board.raw, 0, image);
    await board.raw.endStaging({});
  });
});

test('a client that is not an updater may look, and nothing else', async () => {
  const board = await Board.provisioned();
  const guest = new FirmwareUpdateClient(board.callerFor('guest'));
  const flash = board.flash.image();
  for (const name of [
    'start',
    'write',
    'finish',
    'cancel',
    'clean',
    'install',
    'requestReboot',
    'reject',
    'accept',
    'readImage',
  ]) {
    expect([name, await outcomeOf(guest[name]({}))]).toEqual([name, 'NOT_PERMITTED']);
  }
  const request = { guid: guidToBytes(typeOf(0)), imageType: guidToBytes(typeOf(0)) };
  for (const name of [
    'beginStaging',
    'endStaging',
    'cancelStaging',
    'open',
    'acceptImage',
    'selectPrevious',
  ]) {
    expect([name, await outcomeOf(guest[name](request))]).toEqual([name, 'FWU_NO_PERMISSION']);
  }
  expect(await guest.query({})).toMatchObject({ name: 'app', major: 1 });
  expect(board.flash.image().equals(flash)).toBe(true);
});
