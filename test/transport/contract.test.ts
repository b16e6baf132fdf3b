// The contract that both adapters keep. It is one file to the test runner, so that the tests that must wait out a
// real timeout do so while the others run.
import './closing.ts';
import './http.ts';
import './listening.ts';
import './messages.ts';
import './tls.ts';
import './timeouts.ts';
