// Runs on the audio thread. Posts the microphone's samples, with the context's time at their end.

const scope = /** @type {any} */ (globalThis);
const QUANTUM = 128;
const QUANTA_PER_BLOCK = 4;

class Capture extends scope.AudioWorkletProcessor {
  #samples = new Float32Array(QUANTA_PER_BLOCK * QUANTUM);
  #quanta = 0;
  #isWanted = true;

  constructor() {
    super();
    this.port.onmessage = () => {
      this.#isWanted = false;
    };
  }

  /** @param {Float32Array[][]} inputs */
  process([[input = new Float32Array(QUANTUM)]]) {
    this.#samples.set(input, QUANTUM * (this.#quanta++ % QUANTA_PER_BLOCK));
    if (this.#quanta % QUANTA_PER_BLOCK === 0) {
      this.port.postMessage({ samples: this.#samples, time: scope.currentTime + QUANTUM / scope.sampleRate });
    }
    return this.#isWanted;
  }
}

scope.registerProcessor("capture", Capture);
