// Sockets and the other environments are covered by running each shipped deployment through `trustwire test`.
import { suites as blockStorage } from '../../components/service/block-storage/suite/index.js';
import { suites as crypto } from '../../components/service/crypto/suite/index.js';
import { suites as secureStorage } from '../../components/service/secure-storage/suite/index.js';
import { referenceManifest, runSuites } from './harness.js';

runSuites([...crypto, ...secureStorage, ...blockStorage], referenceManifest(), {
  routes: [
    ['direct', 'packed-c'],
    ['mailbox', 'msgpack'],
  ],
});
