for (const player of document.querySelectorAll(".player")) {
  const [button, slider, label] = player.querySelector(".controls").children;
  const times = slider.dataset.times.split(",");
  const films = player.querySelectorAll(".film");
  let timer = null;

  const show = () => {
    label.textContent = `t = ${times[slider.valueAsNumber]}`;
    for (const film of films) {
      [...film.children].forEach((frame, index) => {
        frame.setAttribute("display", index === slider.valueAsNumber ? "inline" : "none");
      });
    }
  };
  const advance = () => {
    slider.value = (slider.valueAsNumber + 1) % times.length;
    show();
  };
  const play = (playing) => {
    clearInterval(timer);
    timer = playing ? setInterval(advance, 140) : null;
    button.textContent = playing ? "Pause" : "Play";
  };

  slider.addEventListener("input", () => {
    play(false);
    show();
  });
  button.addEventListener("click", () => play(timer === null));
  button.hidden = slider.hidden = false;
}
