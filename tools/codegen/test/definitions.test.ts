import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from '@jest/globals';
import { scratchFolder } from '../../../components/testing/test/scratch.js';
import { readDefinition } from '../read/read-definition.js';
import { writeCHeader } from '../write/c-header.js';
import { SAMPLE } from './sample.js';

const HEAD = 'syntax = "proto3";\nimport "trustwire/options.proto";\n';
const folder = scratchFolder();
const file = path.join(folder, 'a.proto');

function read(contents) {
  fs.writeFileSync(file, contents);
  return readDefinition(file);
}

const message = (...fields) => `message M {\n${fields.join('\n')}\n}`;
const service = (...lines) => `message E {}\nservice S {\n${lines.join('\n')}\n}`;
const rpc = (name, opcode) => `rpc ${name}(E) returns (E) {\noption (trustwire.opcode) = ${opcode};\n}`;
const instance = (text) => `option (trustwire.instance) = { ${text} };`;
const UUID = 'uuid: "00112233-4455-6677-8899-aabbccddeeff"';
const TAG = (tag) => `[(trustwire.tag) = ${tag}]`;
const TRAILING = '[(trustwire.trailing) = true]';
const chain = Array.from({ length: 17 }, (_, n) => `message M${n} { ${n ? `M${n - 1}` : 'bool'} a = 1; }`);

// `!` marks the line that the error must name.
test.each([
  ['follows the record a', message(`bytes a = 1 ${TAG(1)};`, '// Why.\n// Not.', '!uint32 b = 2;')],
  ['follows the trailing field a', message(`bytes a = 1 ${TRAILING};`, '/* x\ny */', '!uint32 b = 2;')],
  ['cannot follow records', message(`bytes a = 1 ${TAG(1)};`, `!bytes b = 2 ${TRAILING};`)],
  ['cannot tell where a ends', message('!bytes a = 1;')],
  ['cannot tell where a ends', message('!repeated uint32 a = 1;')],
  ['cannot tell where n ends', `message N { bytes a = 1 ${TAG(1)}; }\n${message('!N n = 1;')}`],
  ['need a fixed size', message(`!repeated string a = 1 ${TRAILING};`)],
  ['must be bytes, a string or repeated', message(`!uint32 a = 1 ${TRAILING};`)],
  ['must hold bytes', message(`!uint32 a = 1 ${TAG(1)};`)],
  ['b has tag 1, which a', message(`bytes a = 1 ${TAG(1)};`, `!bytes b = 2 ${TAG(1)};`)],
  ['tags must ascend', message(`bytes a = 1 ${TAG(2)};`, `!bytes b = 2 ${TAG(1)};`)],
  ['from 1 to 65535', message(`!bytes a = 1 ${TAG(65536)};`)],
  ['the map a', message('!map<string, uint32> a = 1;')],
  ['the oneof o', message('!oneof o {', 'uint32 a = 1;', '}')],
  ['the optional field a', message('!optional uint32 a = 1;')],
  ['has no float', message('!float a = 1;')],
  ['hold itself', `message N { M m = 1 ${TAG(1)}; }\n${message(`!N n = 1 ${TAG(1)};`)}`],
  ['more than 16 deep', `${chain.slice(0, 16).join('\n')}\n!${chain[16]}`],
  ['one of 8, 16, 32', message('!uint32 a = 1 [(trustwire.bits) = 12];')],
  ['B does not fit', `enum K { A = 0; B = 256; }\n${message('!K a = 1 [(trustwire.bits) = 8];')}`],
  ['must be 0', '!enum K { A = 1; }'],
  ['did you mean "(trustwire.size)"', message('!bytes a = 1 [(trustwire.sise) = 2];')],
  ['did you mean "(trustwire.tag)"', message('!bytes a = 1 [tag = 2];')],
  ['did you mean "uint32"', message('!unit32 a = 1;')],
  ['duplicate id 1', message('uint32 a = 1;', '!uint32 b = 1;', 'uint32 c = 2;')],
  ['TypeScript name aB', message('uint32 a_b = 1;', '!uint32 aB = 2;')],
  ['C name int_', message('uint32 int = 1;', '!uint32 int_ = 2;')],
  ['every JavaScript object has', message('!uint32 constructor = 1;')],
  ['generated code needs the name', '!message Promise {}'],
  ['capital letter', '!message class {}'],
  ['illegal', message('!uint32 = 1;')],
  ['ends too early', '!message M {'],
  ['is not beside this file', '!import "missing.proto";'],
  ['B has opcode 0x10, which A', service(rpc('A', 16), `!${rpc('B', '0x10')}`)],
  ['needs an opcode', service('!rpc A(E) returns (E);')],
  ['from 0 to 65535', service(`!${rpc('A', 65536)}`)],
  ['streams', service('!rpc A(stream E) returns (E);')],
  ['reserves then', service(`!${rpc('Then', 1)}`)],
  ['needs a uuid', `!service S { ${instance('name: "s" uuid: "1234"')} }`],
  ['needs a name', `!service S { ${instance(`name: "s'); evil('" ${UUID}`)} }`],
  ['another instance', `!service S { ${instance(`name: "s" ${UUID} protobuf_alias_of: "t"`)} }`],
  ['at least one rpc', '!service S {}'],
  ['the name SClient', 'message SClient {}\n!service S {}'],
])('%s', async (problem, marked) => {
  const line = (HEAD + marked).split('!')[0].split('\n').length;
  const error = await read(HEAD + marked.replace('!', ''))
    .then(writeCHeader)
    .catch((thrown) => thrown);
  expect(error.message).toContain(`${file}:${line}: `);
  expect(error.message).toContain(problem);
});

test('a file must be proto3', async () => {
  await expect(read('message M {}')).rejects.toThrow(`${file}:1: the file must start with syntax`);
});

test('a fault in an import names that file', async () => {
  fs.writeFileSync(path.join(folder, 'b.proto'), `${HEAD}message B { bytes b = 1; }`);
  await expect(read(`${HEAD}import "b.proto"; message A { B b = 1; }`)).rejects.toThrow(/b\.proto:3: /);
});

test('a byte-order mark, UTF-16 and CRLF change nothing', async () => {
  const text = fs.readFileSync(SAMPLE, 'utf8');
  const expected = await read(text);
  const windows = `\ufeff${text.replaceAll('\n', '\r\n')}`;
  expect(await read(windows)).toEqual(expected);
  expect(await read(Buffer.from(windows, 'utf16le'))).toEqual(expected);
});
